"""A codec's points against a curve, and the curve's warnings."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rdbench import InputError, curve
from rdbench.curves.codecs.points import CodecPoint
from rdbench.curves.codecs.tables import Signal, read_codecs
from rdbench.curves.envelope import Point, annotate
from rdbench.curves.rounding import Rounding

NAME = '=1+1, <b>"x"</b>'


def rounded(x, step):
    symbols = np.round(x / step)
    shares = np.unique(symbols, return_counts=True)[1] / x.size
    return -x.shape[1] * (shares @ np.log2(shares)), ((x - step * symbols) ** 2).mean()


@pytest.mark.slow
def test_rounding_leaves_a_quarter_of_a_bit_on_each_gaussian_value(cli):
    x = np.random.default_rng(0).normal(size=(100_000, 4))
    np.save("x.npy", x)
    points = [(NAME, *rounded(x, step)) for step in (0.2, 0.02)]
    points += [("magic", 1, 0.01), ("lossless", 256, 0), ("nothing", 3, 5)]
    pd.DataFrame(points, columns=["name", "bits", "mse"]).to_csv("codec.csv", index=False)
    result = cli("curve x.npy --against codec.csv --seconds 15 --json")
    *own, coarse, fine, magic, lossless, nothing = result.json
    assert "codec" not in own[-1]
    for point in (coarse, fine):
        assert point["codec"] == NAME
        assert point["excess_bits"] / 4 == pytest.approx(
            math.log2(math.pi * math.e / 6) / 2, abs=0.02
        )
    assert magic["excess_bits"] == pytest.approx(1 - 2 * math.log2(100), abs=0.1)
    assert re.search(r"magic at 1 bits lies 12.\d bits below", result.err)
    assert re.search(
        r"nothing at 3 bits .* variance .* sum over the row", " ".join(result.err.split())
    )
    assert (lossless["excess_bits"], nothing["excess_bits"]) == (None, 3)
    assert list(pd.read_csv("runs/x-npy-curve.csv").codec.dropna()[:1]) == ["'" + NAME]


@pytest.mark.parametrize(
    "text",
    [
        "name,bits,mse\npq,8,0.25\n",
        "\ufeffMy codec\r\n\r\nMSE;Name;Bits;psnr\r\n0,25;pq;8;6\r\n;;;\r\n",
        ',name,bits,mse,\n0, "pq", 8.0, 2.5e-1,\n',
        "name\tbits\tmse\npq\t8\t.25",
        "# method bits mse seconds\npq 8 0.25 1.5\n",
        "# bits and mse of my codec\n#Codec,bits,mse\npq,8,0.25\n",
        "# name bits mse\nname,bits,mse\npq,8,0.25\n",
    ],
)
def test_a_table_of_points_as_people_save_it(here, text):
    (here / "c.csv").write_bytes(text.encode())
    assert read_codecs("c.csv") == [CodecPoint("pq", 8, 0.25)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rate,error\n1,2\n", "has the columns rate, error"),
        ("bits,mse\n", "no rows below it"),
        ("bits,mse\n8,\n", "line 2, mse has no value"),
        ("bits,mse\n-8,1\n", "line 2, bits is -8"),
        ("bits,mse\n1,536.5,0.25\n", "line 1 has 2 cells and the rows below have 3"),
        ("name bits mse seconds\n8 0.25 1.5\n", "no header with bits and mse"),
        ("bits,mse\n8,0,25\n", "line 1 has 2 cells"),
        ("bits;mse\n1.536;1\n", "decimals or thousands"),
        ("name,bits,mse\npq,8,1\nTotal,8,1\n", "line 3 looks like a summary"),
        ('bits,mse,name\n8,1,"a\n9,1,b\n', "line 2: a quote runs on"),
    ],
)
def test_a_faulty_table_of_points(here, text, message):
    (here / "c.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_codecs("c.csv")


def test_marks_between_thousands(here):
    for text in ('bits,mse\n"1,536.5",0.25', "bits;mse\n1.536,5;0,25"):
        (here / "c.csv").write_text(text)
        assert read_codecs("c.csv") == [CodecPoint("codec", 1536.5, 0.25)]


def test_overfitting_is_flagged_only_where_it_matters():
    point = Point(1, 200, 0.1, 100, 100, 196, "any")
    assert "overfit" not in annotate(point, []).flags  # 2 nats of 100
    assert "overfit" in annotate(replace(point, rate=20), []).flags
    assert "overfit" not in annotate(replace(point, rate=20, objective_se=2), []).flags
    assert "overfit" not in annotate(replace(point, rate=0.5, train_objective=199.8), []).flags


def test_plain_rounding_costs_its_entropy():
    x = np.random.default_rng(0).normal(size=(20_000, 12))
    rates, reproductions = Rounding.of(x, 0.5).code(x)
    found = rates.mean() / math.log(2), ((x - reproductions) ** 2).mean()
    assert found == pytest.approx(rounded(x, 0.5), rel=0.02)


def test_every_unit_gives_the_same_point():
    signal = Signal(dim=4, variance=2, peak=10)
    for columns in (
        {"bits": 12, "mse": 0.02},
        {"Bits per value": 3, "SNR (dB)": 20},
        {"bits_per_dim": 3, "psnr": 10 * math.log10(5000)},
    ):
        (point,) = read_codecs(pd.DataFrame([columns]), signal)
        assert (point.bits, point.mse) == pytest.approx((12, 0.02), rel=1e-12)
    with pytest.raises(InputError, match="give --peak"):
        read_codecs(pd.DataFrame([columns]), replace(signal, peak=None))


@pytest.mark.slow
def test_a_codec_in_decibels_is_as_far_from_the_curve_as_theory_says(cli, write):
    np.save("x.npy", 3 * np.random.default_rng(0).normal(size=(50_000, 2)))
    write("codec.csv", "name,bits_per_value,snr\nLloyd-Max,2,9.3\n")
    result = cli("curve x.npy --against codec.csv --seconds 5 --json")
    assert result.err.count("50,000 rows") == 1  # of a huge file, only a sample may be read
    codec = result.json[-1]
    assert codec["excess_db"] == pytest.approx(40 * math.log10(2) - 9.3, abs=0.15)
    assert codec["excess_bits"] == pytest.approx(4 - 0.93 * math.log2(10), abs=0.05)


def test_two_rates_must_agree():
    table = pd.DataFrame({"bits": [12.01], "bits_per_dim": [3], "mse": [0.1]})
    assert read_codecs(table, Signal(dim=4))[0].bits == 12.01
    with pytest.raises(InputError, match="two rates disagree"):
        read_codecs(table.assign(bits=3), Signal(dim=4))


@pytest.mark.parametrize(
    "text", ["bpp,psnr\n0.5,30\n", '{"name": "x", "results": {"bpp": [0.5], "psnr-rgb": [30]}}']
)
def test_bpp_is_refused_with_the_way_to_compare_it(write, text):
    with pytest.raises(InputError, match="bits_per_value, which is bpp divided"):
        read_codecs(write("codec.txt", text))


def test_a_wrong_peak_is_named():
    rows = np.random.default_rng(0).random((2000, 2))
    table = pd.DataFrame({"bits": [4], "psnr": [22]})
    warnings = curve(rows, against=table, peak=255, seconds=2).attrs["warnings"]
    assert re.search(r"--peak.* 255, and the data range from 0.0.* to (1|0.9)", warnings[-1])
