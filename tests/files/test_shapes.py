"""Rows keep their shape, are cut as numpy would cut them, and are held out apart."""

import itertools
import json
import math

import ml_dtypes
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from PIL import Image
from safetensors.numpy import save_file

from rdbench import InputError, load_source, run
from rdbench.files import options
from rdbench.files.options import Reading
from rdbench.files.reading import read

RNG = np.random.default_rng(0)


def of_file(path, **given):
    return load_source({"kind": "file", "path": path, **given})


def of_array(data, **given):
    return load_source({"kind": "array", "data": data, **given})


def every_row(path, **given):
    source = of_file(path, split="tail", **given)
    return np.vstack([source.sample(), source.sample("test")])


def sliced(x, tile):
    sides = [1] * (x.ndim - len(tile)) + list(tile)
    sides = [n if side == -1 else side for side, n in zip(sides, x.shape, strict=True)]
    corners = (range(0, n - side + 1, side) for side, n in zip(sides, x.shape, strict=True))
    boxes = (map(slice, at, np.add(at, sides)) for at in itertools.product(*corners))
    return np.array([x[tuple(box)].ravel() for box in boxes])


@st.composite
def tilings(draw):
    shape = draw(st.lists(st.integers(1, 9), min_size=1, max_size=4))
    last = shape[draw(st.integers(0, len(shape) - 1)) :]
    tile = [draw(st.sampled_from([-1, *range(1, n + 1)])) for n in last]
    return np.arange(math.prod(shape)).reshape(shape) / 8, tile


@given(tilings(), st.sampled_from(["stretches", "shuffle", "tail"]), st.booleans())
def test_tiles_are_numpy_s_slices_and_no_value_is_in_both_splits(
    tmp_path_factory, tiling, split, by_columns
):
    x, tile = tiling
    expected = sliced(x, tile)
    np.save(
        path := tmp_path_factory.mktemp("x") / "x.npy", np.asfortranarray(x) if by_columns else x
    )
    assert np.array_equal(read(path, Reading(tile=tile)).rows, expected)
    if len(expected) >= 5:
        for source in (of_file(path, tile=tile, split=split), of_array(x, tile=tile, split=split)):
            train, test = source.sample(), source.sample("test")
            assert not np.intersect1d(train, test).size
            assert np.array_equal(np.unique(np.vstack([train, test]), axis=0), expected)
            assert len(source.shape) == len(tile)


@given(tilings(), st.floats(0.05, 0.9))
def test_a_sample_holds_whole_tiles(tiling, share):
    x, tile = tiling
    expected = sliced(x, tile)
    assume(share * len(expected) >= 2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(options, "MAX_VALUES", 0)
        patch.setattr(options, "SAMPLE_VALUES", share * expected.size)
        found = read(x, Reading(tile=tile)).rows
    assert len(np.unique(found, axis=0)) == len(found) >= share * len(expected) - 1.001
    assert {*map(tuple, found)} <= {*map(tuple, expected)}


def test_the_shape_reaches_the_solver(here):
    def solve(problem):
        raise ValueError(problem.shape)

    x = RNG.normal(size=(20, 4, 16)).astype("f4")
    np.save("x.npy", x)
    x.tofile("x.float")
    pd.DataFrame({"x": x.tolist()}).to_parquet("x.parquet")
    pd.DataFrame({"x": x.tolist()}).to_csv("x.csv")
    np.savetxt("flat.csv", x.reshape(20, -1), delimiter=",")
    sources = [x, "x.npy", "x.parquet", "x.csv", pd.DataFrame({"x": list(x)})]
    sources += [of_file(name, shape="-1,4,16") for name in ("x.float", "flat.csv")]
    assert {load_source(each).shape for each in sources} == {(4, 16)}
    assert "(4, 16)" in run(source="x.npy", lam=1, solver=solve, steps=1).reason[0]


@pytest.mark.parametrize(
    "shape", [(50_000,), (9000, 2), (999, 999), (3, 300, 200), (91, 91, 91), (40, 64, 50, 3)]
)
def test_a_signal_gets_large_tiles_that_hold_nearly_all_of_it(shape):
    found = read(RNG.normal(size=shape), Reading(tile="auto"))
    assert 16 <= len(found.rows) <= 32
    assert found.rows.size > 0.9 * math.prod(shape)


def test_a_masked_signal_keeps_its_whole_tiles():
    x = RNG.normal(size=(400, 400))
    x[np.hypot(*np.mgrid[-200:200, -150:250]) < 120] = -999
    with pytest.raises(InputError, match="`fill` to -999"):
        read(x, Reading(tile="auto"))
    found = read(x, Reading(tile="auto", fill=-999)).rows
    assert found.min() > -9
    assert found.size >= 0.75 * (x > -9).sum()
    x[RNG.random(x.shape) < 0.1] = -999
    with pytest.raises(InputError, match="so scattered"):
        read(x, Reading(tile="auto", fill=-999))


def test_cells_that_every_row_lacks_are_left_out():
    x = RNG.normal(size=(30, 4, 6))
    x[:, :, :2] = np.nan
    assert np.array_equal(read(x, Reading()).rows, x[:, :, 2:].reshape(30, 16))
    with pytest.raises(InputError, match="`fill`"):
        read(np.nan_to_num(x, nan=-999), Reading())


def test_near_copies_stay_on_one_side():
    x = np.repeat(np.arange(100.0), 30)[:, None]
    source = load_source(x)
    test = source.sample("test")
    assert len(test) == 600
    assert np.histogram(test, 4, (0, 100))[0].min() >= 75
    distances = abs(test - np.unique(source.sample())).min(axis=1)
    assert (distances > 0).mean() > 0.55  # after a shuffle, none is
    assert len(set(source.units())) == 8
    samples, validation = source.spare(0, None, 5000)
    assert len(np.unique(validation)) < 25
    assert samples + len(validation) == 2400


def test_groups_are_held_out_whole(here):
    people = RNG.integers(10, size=200)
    frame = pd.DataFrame({"who": [f"p{i}" for i in people], "x": people + RNG.random(200) / 2})
    frame.to_csv("x.csv", index=False)
    cache = np.arange(10)[None, :, None, None] + RNG.random((2, 10, 7, 4)) / 2
    for source in (
        of_file("x.csv", groups="who"),
        of_array(frame, groups="who"),
        of_array(cache, tile=-1, groups=1),
    ):
        train, test = ({*source.sample(split).astype(int).ravel()} for split in ("train", "test"))
        assert (len(train), len(test), len(train | test)) == (8, 2, 10)
        assert len(set(source.units())) == 2
    with pytest.raises(InputError, match="an axis along which the rows lie"):
        of_array(cache, tile=-1, groups=3)


def test_a_measured_column_is_kept_whatever_its_name(here):
    frame = pd.DataFrame({"NO": RNG.integers(50, size=99), "NO2": RNG.random(99), "n": range(99)})
    frame.to_csv("x.csv", index=False)
    assert load_source("x.csv").dim == load_source(frame).dim == 2


def test_a_folder_of_shards_is_one_table(here):
    x = RNG.normal(size=(120, 3))
    for kind in ("npy", "csv"):
        (here / kind).mkdir()
        (here / kind / "README.md").write_text("About these")
    for i, part in enumerate(np.split(x, 12)):
        np.save(f"npy/part{i}.npy", part)
        pd.DataFrame(part, columns=list("abc")).to_csv(f"csv/part{i}.csv")
    assert np.array_equal(every_row("npy"), x)
    assert np.array_equal(every_row("csv"), x)
    np.save("npy/part3.npy", np.where(x[:10] == x[1, 0], np.nan, x[:10]))
    with pytest.raises(InputError, match=r"part3.npy, row 2, the 1st column has no value"):
        every_row("npy")
    np.save("npy/labels.npy", x[:, 0])
    with pytest.raises(InputError, match=r"labels.npy has rows of \(1,\)"):
        every_row("npy")


def test_a_folder_of_images_keeps_its_colour(here):
    pixels = RNG.integers(256, size=(6, 32, 48, 3), dtype=np.uint8)
    (here / "photos").mkdir()
    for i, each in enumerate(pixels):
        Image.fromarray(each).save(f"photos/{i}.png")
    assert np.array_equal(every_row("photos", tile="16,16"), sliced(pixels / 255, (16, 16, 3)))
    source = load_source("photos")
    assert (source.shape[-1], source.is_image) == (3, True)
    assert source.sample("test").size == pixels[0].size  # one whole image


@pytest.mark.parametrize(
    ("name", "shape", "block"),
    [
        ("weight_scale", (), (192, 256)),
        ("weight_scale", (192,), (1, 256)),
        ("weight_scale", (192, 8), (1, 32)),
        ("weight_scale_inv", (2, 2), (128, 128)),
    ],
)
@pytest.mark.parametrize("kind", [ml_dtypes.float8_e4m3fn, np.int8])
def test_quantised_weights_are_multiplied_by_their_scales(here, name, shape, block, kind):
    codes = RNG.integers(-8, 9, (192, 256)).astype(kind)
    scales = np.array(RNG.random(shape), "f4")
    save_file({"up.weight": codes, "up.input_scale": np.ones(1, "f4")}, "a.safetensors")
    save_file({f"up.{name}": scales}, "b.safetensors")
    shards = {
        "up.weight": "a.safetensors",
        "up.input_scale": "a.safetensors",
        f"up.{name}": "b.safetensors",
    }
    (here / "model.safetensors.index.json").write_text(json.dumps({"weight_map": shards}))
    factors = np.kron(scales.reshape(math.ceil(192 / block[0]), -1), np.ones(block))[:192]
    for path in ("model.safetensors.index.json", "."):
        assert np.allclose(every_row(path, array="up.weight"), codes.astype(float) * factors)


def test_packed_weights_are_refused_with_their_scales(here):
    parts = {
        "qweight": np.ones((8, 8), "i4"),
        "qzeros": np.ones((1, 1), "i4"),
        "scales": np.ones((1, 8), "f2"),
    }
    save_file({f"up.{name}": array for name, array in parts.items()}, "x.safetensors")
    with pytest.raises(InputError, match=r"'up.qzeros', 'up.scales'"):
        every_row("x.safetensors", array="up.qweight")


def test_sample_writes_rows_in_their_own_units(cli):
    np.save("w.npy", RNG.normal(size=(50, 4)))
    np.save("q.npy", queries := 3 * RNG.normal(size=(5, 20, 4)))
    for out, more in (
        ("plain", ""),
        ("own", "--read queries=q.npy"),
        ("seen", "--read queries=q.npy --transformed"),
    ):
        assert cli(f"sample w.npy --out {out}.npy {more}").status == 0
    plain, own, seen = (np.load(f"{name}.npy") for name in ("plain", "own", "seen"))
    assert np.array_equal(own, plain)
    assert (seen**2).sum(axis=1) == pytest.approx(
        ((plain @ queries.reshape(-1, 4).T) ** 2).mean(axis=1)
    )


@pytest.mark.parametrize("count", [16, 64, 200, 1000])
@pytest.mark.parametrize("decay", [0, 1])
def test_few_queries_give_a_weight_that_holds_for_new_ones(count, decay):
    true = np.arange(1.0, 65) ** -decay
    queries = np.random.default_rng(count).normal(size=(count, 64)) * np.sqrt(true)
    values, axes = of_array(RNG.normal(size=(9, 64)), queries=queries).weight_spectrum()
    # At high rate, the best code's error has the covariance 1 / weight.
    error_for_new_queries = ((true @ axes**2) / values).mean()
    assert error_for_new_queries == pytest.approx(1, abs=0.25)
    assert np.log2(values).mean() / 2 > np.log2(true).mean() / 2 - 0.06


def test_a_stored_record_keeps_its_shuffle(cli, write):
    np.save("x.npy", RNG.normal(size=(50, 2)))
    write("old.yaml", "sources: {mine: {kind: file, path: x.npy, split: shuffle}}")
    write("new.yaml", "sources: {mine: {kind: file, path: x.npy}}")
    np.savez("atoms.npz", points=np.zeros((1, 2)))
    assert cli("score mine atoms.npz --lam 1 --name A --registry old.yaml").status == 0
    verified = cli("verify runs --strict --registry new.yaml")
    assert verified.status == 0, verified.err
