"""`curve` runs a codec itself, and claims only what the rows show."""

import io
import math
import runpy

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy.ndimage import gaussian_filter

from rdbench import InputError, curve, load_source, run
from rdbench.curves.codecs.pieces import pieces
from rdbench.curves.codecs.running import codec_points
from rdbench.curves.codecs.tables import Signal
from rdbench.curves.held_out import HeldOut
from rdbench.curves.sweep import Sweep
from rdbench.numerics.bd_rate import bd_rate

X = np.random.default_rng(0).normal(size=(2000, 4))


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def no_fits(monkeypatch):
    """The closed forms alone make the curve."""
    monkeypatch.setattr(Sweep, "can_fit", False)


def points(source, codec, errors=(0.1, 0.001)):
    found, failures = codec_points([codec], HeldOut(load_source(source)), Signal(), 0, errors)
    assert failures == []
    return found


def settings_of(table):
    return table.dropna(subset="codec")


def test_a_function_gets_its_own_units_and_is_measured_under_the_weight(rng):
    weight = np.arange(1.0, 7)
    source = {"kind": "array", "data": rng.normal(5, 1, (100, 2, 3)), "scale": 10, "weight": weight}

    def shifted(train, rows):
        assert (train.shape, rows.shape, round(rows.mean())) == ((80, 2, 3), (20, 2, 3), 5)
        yield 400, rows.copy()
        rows += 0.1
        yield b"12345", rows

    lossless, lossy = points(source, shifted)
    assert (lossless.bits, lossless.mse, lossy.bits) == (20, 0, 2)
    assert lossy.mse == pytest.approx(weight.mean())


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("raise ValueError('no room')", "ValueError: no room (mine.py, line 3)"),
        ("yield 9, rows.T", "has the shape (4, 400), and the rows have (400, 4)"),
        ("yield 9, rows * float('nan')", "holds NaN"),
        ("yield rows, 9", "its size is ndarray"),
        ("raise SystemExit", "SystemExit"),
    ],
)
def test_a_codec_that_fails_is_named_and_the_curve_is_kept(cli, write, no_fits, body, cause):
    np.save("x.npy", X)
    write(
        "mine.py", f"def codec(train, rows):\n    print(1); yield 4000, rows.round()\n    {body}\n"
    )
    result = cli("curve x.npy --against mine.py:codec --json")
    assert result.status == 1
    assert "codec failed at its setting 2: " in result.err
    assert cause in result.err
    assert result.json[-1]["bits"] == 10
    assert len(pd.read_csv("runs/x-npy-curve.csv")) > 5


@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_has_nothing_to_save(no_fits, seed):
    rows = np.random.default_rng(seed).normal(size=(300, 4))
    optimum = pd.DataFrame({"bits": [0.304, 2, 4], "mse": [0.9, 0.5, 0.25]})
    assert (settings_of(curve(rows, against=optimum)).excess_bits <= 0).all()


def test_pairing_narrows_the_interval(no_fits, rng):
    """Loud rows cost the codec and the curve alike."""
    rows = X * np.exp(rng.normal(size=(len(X), 1)))

    def shrinking(train, rows):
        yield 100, 0.001 * rows

    (paired,) = settings_of(curve(rows, against=shrinking)).itertuples()
    table = pd.DataFrame({"bits": [paired.bits], "mse": [paired.mse]})
    (unpaired,) = settings_of(curve(rows, against=table)).itertuples()
    assert paired.excess_bits > 0.8 * paired.bits > unpaired.excess_bits


def test_a_verdict_that_no_fit_reached_says_so(monkeypatch):
    monkeypatch.setattr(Sweep, "_spread", lambda _, targets, count: targets[:1])
    table = curve(X, against=pd.DataFrame({"bits": [5, 30], "mse": [0.3, 1e-4]}), seconds=3)
    assert settings_of(table).needs_time.iloc[1]
    assert "had no fit near its error" in " ".join(table.attrs["warnings"])


@settings(max_examples=8)
@given(st.floats(-30, 30))
def test_the_unit_changes_no_rate(exponent):
    rows = np.random.default_rng(0).standard_t(4, size=(500, 3)) + 3

    def rates(unit):
        table = curve(unit * rows, against=pd.DataFrame({"bits": [9], "mse": [0.05 * unit**2]}))
        *own, codec = table.itertuples()
        errors, bits = np.array([(each.mse / unit**2, each.bits) for each in own[::-1]]).T
        return [*np.interp([0.05, 0.2, 0.9], errors, bits), codec.excess_bits, codec.excess_db]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Sweep, "can_fit", False)
        assert rates(10**exponent) == pytest.approx(rates(1), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_nor_does_it_change_a_fit(unit, rng):
    turn = np.linalg.qr(rng.normal(size=(4, 4)))[0]
    rows = np.sign(X) @ turn + 0.1 * rng.normal(size=X.shape)
    (found,) = curve(unit * rows, mse=0.01 * unit**2, seconds=6).itertuples()
    assert found.bits == pytest.approx(4, abs=0.3)


def test_a_few_outliers_do_not_raise_the_curve(no_fits, rng):
    rows = rng.normal(size=(2000, 8))
    rows[::40] *= 1000
    found = curve(rows, mse=0.1).bits[0]
    assert 4 * math.log2(10) - 0.5 < found < 4 * math.log2(10) + 3


def test_whole_numbers_have_a_lossless_end(no_fits, rng):
    rows = rng.choice([3, 4, 7, 9], (20_000, 2), p=[0.5, 0.25, 0.125, 0.125])
    table = curve(rows, against=pd.DataFrame({"bits": [4], "mse": [0]}))
    (found,) = settings_of(table).itertuples()
    assert found.limit_bits == pytest.approx(3.5, abs=0.05)
    assert 0.4 < found.excess_bits < 0.55


def test_snr_must_say_what_it_is_against(no_fits):
    with pytest.raises(InputError, match="snr_variance or snr_mean_square"):
        curve(X + 3, against=pd.DataFrame({"bits": [9], "snr": [10]}))
    for column, power in (("snr_variance", 1), ("snr_mean_square", 10)):
        found = curve(X + 3, against=pd.DataFrame({"bits": [9], column: [10]}))
        assert found.mse.iloc[-1] == pytest.approx(power / 10, rel=0.1)


def test_rows_with_memory_get_no_lower_bound(no_fits):
    table = curve(gaussian_filter(X, (2, 0)))
    assert "tile=auto" in " ".join(table.attrs["warnings"])
    assert table.lower_bits.isna().all()
    assert "tile=auto" not in " ".join(curve(X).attrs["warnings"])


@given(st.integers(0, 999), st.sampled_from([(2, 4), (3, 1, 4), (8,)]))
def test_pieces_are_boxes_of_the_array(seed, tile):
    x = np.random.default_rng(seed).permutation(6 * 8 * 16).reshape(6, 8, 16) / 8
    source = load_source({"kind": "array", "data": x, "tile": tile, "holdout": 0.1 + seed / 1200})
    again = np.zeros_like(source.test())
    for piece in pieces(source.layout()):
        values = piece.of(source.test())
        corner = np.argwhere(x == values.flat[0])[0]
        assert np.array_equal(values, x[tuple(map(slice, corner, corner + values.shape))])
        piece.put(values, again)
    assert np.array_equal(again, source.test())


@pytest.fixture
def photos(here):
    from sklearn.datasets import load_sample_images

    (here / "photos").mkdir()
    images = np.vstack(load_sample_images().images)[:640, 192:448].reshape(5, 128, 256, 3)
    for i, each in enumerate(images):
        Image.fromarray(each).save(f"photos/{i}.png")
    return images


def test_an_image_codec_gets_whole_images(photos):
    source = load_source({"kind": "file", "path": "photos", "split": "tail", "tile": "64,64"})
    file = io.BytesIO()
    flat = {"qtables": [[64] * 64] * 2, "subsampling": 0, "optimize": True}
    Image.fromarray(photos[-1]).save(file, "JPEG", **flat)
    first = points(source, "jpeg")[0]
    assert first.bits * 8 == pytest.approx(8 * file.tell())
    errors = (Image.open(file) - photos[-1].astype(float)) / 255
    assert first.mse == pytest.approx((errors**2).mean())


@pytest.mark.dev_tools
@pytest.mark.parametrize("name", ["avif", "jpegxl", "jpeg2000", "webp", "sperr", "sz3", "zfp"])
def test_each_codec_trades_bits_for_error(photos, name):
    found = points({"kind": "file", "path": "photos", "tile": "128,128"}, name, (1e-3, 1e-5))
    assert found[0].bits < found[-1].bits
    assert 0.02 > found[0].mse > 1.5 * found[-1].mse


@pytest.mark.dev_tools
@pytest.mark.parametrize("unit", [1, 1e-20])
def test_a_codec_of_fields_gets_a_whole_stretch_in_any_unit(rng, unit):
    import imagecodecs

    field = gaussian_filter(rng.normal(size=(160, 128)), 2)
    field /= field[128:].std()
    source = {"kind": "array", "data": unit * field, "tile": "32,32", "split": "tail"}
    found = points(source, "sperr", (1e-2 * unit**2, 1e-4 * unit**2))[2]
    held = field[128:].astype("f4")
    contents = [imagecodecs.sperr_encode(held, level, "psnr") for level in range(55, 30, -1)]
    errors = [((imagecodecs.sperr_decode(each) - held) ** 2).mean() for each in contents]
    direct = np.interp(found.mse / unit**2, errors, [8 * len(each) for each in contents])
    assert 4 * found.bits == pytest.approx(direct, rel=0.02)


@given(st.floats(0.2, 3))
def test_the_bd_rate_of_a_scaled_curve_is_its_factor(factor):
    reference = [(2 ** (quality / 6), quality) for quality in (28, 31, 35, 40)]
    other = [(factor * 2 ** (quality / 6), quality) for quality in (30, 33, 45)]
    assert bd_rate(other, reference) == pytest.approx((factor - 1, 30, 40), abs=1e-9)
    assert bd_rate(other, reference, (20, 38)) == pytest.approx((factor - 1, 30, 38), abs=1e-9)
    assert bd_rate(reference, [(1, 50), (2, 60)]) is None


@pytest.mark.slow
def test_a_folder_of_photographs(photos, cli):
    table = pd.DataFrame(cli("curve photos --against jpeg --seconds 20 --json").json)
    own = table[table.solver == "wavelet"]
    assert own.psnr.min() < 30 < 40 < own.psnr.max()
    assert own.bpp.tolist() == pytest.approx((3 * own.bits_per_value).tolist())
    assert table.lower_bits.isna().all()
    assert (settings_of(table).saving_percent > 0).all()
    assert (settings_of(table).bd_rate_percent < -15).all()


@pytest.mark.slow
def test_the_example_of_an_autoencoder_on_wide_rows(photos):
    source = {"kind": "file", "path": "photos", "tile": "128,128"}
    solver = f"{ROOT / 'examples' / 'image_vae.py'}:solve"
    (found,) = run(source=source, lam=1000, solver=solver, steps=3).itertuples()
    assert found.status == "ok", found.reason
    assert found.psnr > 22


@pytest.mark.slow
def test_the_jpeg_example(photos):
    codec = f"{ROOT / 'examples' / 'jpeg_codec.py'}:shuffled_jpeg"
    found = settings_of(curve({"kind": "patches", "path": "photos"}, against=codec, seconds=10))
    assert len(found) == 5
    assert found.mse.is_monotonic_decreasing
    assert found.excess_bits.notna().all()


def example(name):
    from huggingface_hub import hf_hub_download

    found = runpy.run_path(ROOT / "examples" / name)
    try:
        hf_hub_download(found["MODEL"], "model.safetensors")
    except Exception as error:
        pytest.skip(f"the model hub cannot be reached: {error}")
    found["main"]()
    return found


@pytest.mark.slow
@pytest.mark.dev_tools
def test_the_faiss_example(here, no_fits):
    quantiser = example("faiss_codecs.py")["product_quantiser"]
    table = curve("embeddings.npy", against=lambda train, rows: quantiser(train[::4], rows, [48]))
    (found,) = settings_of(table).itertuples()
    assert found.bits == 384
    assert 150 < found.limit_bits < 260


@pytest.mark.slow
@pytest.mark.dev_tools
def test_the_language_model_example(here, no_fits):
    rounding = example("language_model.py")["rounding"]
    layer = {"kind": "file", "path": "layer.npy", "queries": "inputs.npy"}
    assert settings_of(curve(layer, against=rounding)).bits_per_value.tolist() == [3, 4, 5]
    keys = {"kind": "file", "path": "keys.npy", "groups": 0}
    alone, in_pages = (curve(keys | {"tile": tile}, against=rounding) for tile in (-1, [16, -1]))
    assert in_pages.saving_percent.iloc[-1] > alone.saving_percent.iloc[-1]
