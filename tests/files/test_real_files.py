"""Embeddings, logs and spectra, in the forms in which people have them."""

import logging
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdbench import InputError, load_source
from rdbench.base import text_files
from rdbench.files.options import Reading
from rdbench.files.reading import read

X = np.random.default_rng(0).normal(size=(40, 6)).round(4)


def lines(pattern, x=X, mark=","):
    rows = (mark.join(map(str, row)) for row in x.tolist())
    return "".join(
        pattern.format(i=i, id=7919 * i % 1009 + 10**6, x=r) + "\n" for i, r in enumerate(rows)
    )


@pytest.fixture
def load(here, caplog):
    caplog.set_level(logging.INFO)

    def load(content, **options):
        (here / "data.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(here / "data.txt", Reading(**options))

    return load


NAMES = "a,b,c,d,e,f\n"
WORDS = lines("w{i} {x}", mark=" ")
FORMS = {
    "wavelengths after an id": "sample_id,9.5,8.1,6.7,5.3,3.9,2.5\n" + lines("{i},{x}"),
    "wavelengths after a name": "name,400,410,420,430,440,450\n" + lines("leaf {i},{x}"),
    "wavelengths after an index": ",0.5,1.5,2.5,3.5,4.5,5.5\n" + lines("{i},{x}"),
    "units": "Time," + NAMES + "s,kPa,degC,ratio,%,-,m/s\n" + lines("{i}.5,{x}"),
    "units in brackets": NAMES + "[m],[s],[-],[-],[K],[V]\n" + lines("{x}"),
    "logger": '"TOA5","hut","CR1000","5012","Std.32","CPU:a.CR1","771","Hourly"\n'
    + "TIMESTAMP,RECORD," + NAMES + "TS,RN,Volts,Deg C,%,mm,W/m^2,kPa\n,,Min,Avg,Smp,Tot,Avg,Avg\n"
    + lines('"2024-05-01 10:{i:02}:00",{i},{x}'),
    "buoy": "#YY MM DD hh WDIR WSPD GST WVHT PRES ATMP\n#yr mo dy hr degT m/s m/s m hPa degC\n"
    + lines("2024 05 01 {i:02}  {x}", mark="  "),
    "station": '690150,"PALMS",CA,-8.0,34.3,-116.1,626\n' + NAMES + lines("{x}"),
    "json vectors": "text,row,embedding\n" + lines('"a, b",{i},"[{x}]"', mark=", "),
    "numpy vectors": "id,embedding\n" + lines('{i},"[ {x}]"', mark="\n  "),
    "tuples in tabs": "word\tv\n" + lines("w{i}\t({x})"),
    "vectors alone": "v\n" + lines('"[{x}]"'),
    "word2vec": "40 6\n" + lines("w{i} {x} ", mark=" "),
    "word2vec of numbers": "40 6\n" + lines("{id} {x}", mark=" "),
    "glove": re.sub("w0|w9", "#", WORDS).replace("w5", '"').replace("w39", "total"),
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("chunk", [text_files.CHUNK, 300])
def test_a_file_as_people_have_it(load, form, chunk, monkeypatch):
    monkeypatch.setattr(text_files, "CHUNK", chunk)
    assert np.array_equal(load(FORMS[form]).rows, X)


@pytest.mark.parametrize("form", ["units", "units in brackets", "logger", "station"])
def test_the_names_are_not_the_units(load, form):
    assert load(FORMS[form]).names == list("abcdef")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("900.0,902.0,904.0,906.0,908.0,910.0\n" + lines("{x}"), "set the option `header`"),
        (NAMES, "a header, but no rows"),
        (lines("[{x}]"), "joined to other text"),
        (lines("{x},k{i}=0.{i}"), "joined to other text"),
        ("word,v\n" + lines('w{i},"{x}"', mark=";"), "joined to other text"),
        (lines("{id}:{x}", mark=" "), "joined to other text"),
        (lines("{id},{x}"), "the 1st column may hold labels, ids or times"),
        ("label," + NAMES + lines("3,{x}"), "as in --columns a,b,c,d,e,f"),
        ("user_id," + NAMES + lines("{id},{x}"), "column 'user_id' may hold labels"),
        ("score,v\n" + lines('{i}.5,"[{x}]"').replace("7.5", "7"), "as in --columns v"),
        ("u,v\n" + lines('"[{x}]","[{x}]"'), "column 'u' holds vectors"),
        ("v\n" + lines('"[{x} ... 1.0]"', mark=" "), "shortened with ..."),
        ("v\n" + lines('"[{x}]"') + '"[1, 2]"\n', "line 42, column 'v' has 2 values"),
        (lines("{x}") + "1,?,3,4,5,6\n" * 3, "3 of 43 rows are incomplete"),
    ],
)
def test_a_doubt_gets_a_message(load, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(text)


def test_incomplete_rows_can_be_dropped_and_are_counted(load, caplog):
    text = lines("{x}") + "1,?,3,4,5,6\n1,2,,4,5,6\n1,2,3,4,5,-9999\n"
    assert np.array_equal(load(text, missing="drop", fill=-9999).rows, X)
    assert "dropped 3 incomplete rows" in caplog.text
    with pytest.raises(InputError, match=r"line 41, the 6th column is -9999.*`missing`"):
        load(lines("{x}") + "1,2,3,4,5,-9999\n", fill=[7, -9999])


@pytest.mark.parametrize(
    ("code", "given"), [(-9999, -9999), (99.0, 99), (9.96921e36, 9.97e36), (-1e30, -1e30)]
)
def test_a_fill_value_of_any_size_is_noticed(load, caplog, code, given):
    text = lines("{x}") + f"0,0,{code},0,0,0\n"
    with pytest.raises(InputError, match=r"3rd column .*`fill`"):
        load(text)
    assert len(load(text, fill="none").rows) == 41
    assert np.array_equal(load(text, fill=given, missing="drop").rows, X)


def test_ordinary_data_get_no_warning(here, caplog):
    rng = np.random.default_rng(0)
    normal = rng.normal(size=(500, 8))
    for x in (
        normal,
        normal * (rng.random((500, 8)) < 0.1),
        np.exp(normal),
        normal > 2,
        (30 * normal).round().clip(0, 99),
        (rng.random((500, 900)) ** 400 * 255).round(),  # like pixels at an image's edge
    ):
        np.save("x.npy", x)
        load_source("x.npy").sample()
    assert [record for record in caplog.records if record.levelno > logging.INFO] == []


def test_mixed_units_get_a_warning_and_can_be_scaled(here, caplog):
    x = X[:, :3] * [1000, 1, 0] + 5
    pd.DataFrame(x, columns=["Pa", "K", "same"]).to_csv("x.csv", index=False)
    entry = {"kind": "file", "path": "x.csv"}
    plain = load_source(entry).sample("test")
    assert re.search("column 'Pa' has .* of the variance.*`scale`", caplog.text)
    caplog.clear()
    assert load_source(entry | {"scale": "standard"}).sample().std(axis=0) == pytest.approx(
        [1, 1, 0]
    )
    assert np.array_equal(
        load_source(entry | {"scale": [2, 4, 8]}).sample("test"), plain * [2, 4, 8]
    )
    assert "`scale`" not in caplog.text
    with pytest.raises(InputError, match="3 columns in use, and `scale` has 2"):
        load_source(entry | {"scale": "1,2"}).sample()


@pytest.mark.parametrize(("name", "page"), [("温度", "gbk"), ("온도", "cp949"), ("温度", "cp932")])
def test_another_code_page_gives_the_numbers_and_needs_naming_for_the_names(load, name, page):
    content = (f"{name},y\n" + lines("{x}", X[:, :2])).encode(page)
    assert np.array_equal(load(content).rows, X[:, :2])
    with pytest.raises(InputError, match="set the option `encoding`"):
        load(content, columns=name)
    assert np.array_equal(load(content, columns=name, encoding=page).rows, X[:, :1])


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(["x", "größe", "año", "T (°C)", "€", "température"]),
    st.integers(1, 40),
    st.sampled_from([",", ";", "\t", "|", "\N{NO-BREAK SPACE}"]),
)
def test_text_comes_back_as_it_was_saved(tmp_path_factory, encoding, name, count, mark):
    text = f"{name}{mark}y\n" + lines("{x}", X[:count, :2], mark)
    (path := tmp_path_factory.mktemp("text") / "x.csv").write_bytes(text.encode(encoding))
    assert text_files.read_text(path) == text


@pytest.mark.parametrize("padding", range(3))
def test_the_start_of_a_large_file_may_end_within_a_character(here, padding):
    text = "x" * padding + "温度温度温度温度,1\n" * (text_files.CHUNK // 20)
    (here / "x.csv").write_text(text, "utf-8")
    assert text_files.read_text(here / "x.csv") == text


@given(st.integers(0, 9999))
def test_a_file_of_many_blocks_keeps_its_values_and_its_lines(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    mark, point = [(",", "."), (";", ","), ("\t", "."), (" ", ".")][seed % 4]
    x = rng.normal(size=(900, 3)) * 10.0 ** rng.integers(-5, 5, 3)
    x[rng.integers(900, size=3), 1] = np.nan
    frame = pd.DataFrame(x, columns=list("abc")).assign(
        note=rng.choice(["u", "v,w"][: seed % 3 or 1], 900)
    )
    rows = frame.to_csv(sep=mark, decimal=point, na_rep="NA", index=False).splitlines()
    for extra in ("", "# a remark"):
        rows.insert(rng.integers(2, 900), extra)
    path = tmp_path_factory.mktemp("blocks") / "x.csv"
    path.write_bytes(["\n", "\r\n"][seed % 2].join(rows).encode(["utf-8", "utf-16"][seed % 5 == 0]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_files, "CHUNK", 3000)
        assert np.array_equal(read(path, Reading(missing="drop")).rows, x[~np.isnan(x[:, 1])])
        line = 1 + next(i for i, row in enumerate(rows) if "NA" in row)
        with pytest.raises(InputError, match=f"line {line}, column 'b' has no value"):
            read(path, Reading())


@pytest.mark.parametrize("form", FORMS)
def test_a_mangled_text_is_read_or_refused(load, form):
    rng, content = np.random.default_rng(0), FORMS[form].encode()
    for _ in range(12):
        mangled = bytearray(content[: rng.integers(len(content) * 3 // 2)])
        for place in rng.integers(len(mangled) + 1, size=3):
            mangled[place : place + rng.integers(9)] = rng.choice(
                list(b'",;\n\t #[]:.e-\0\xe9'), 2
            ).tolist()
        try:
            rows = load(bytes(mangled), missing="drop").rows
        except InputError:
            continue
        assert np.isfinite(rows).all()
        assert 0 < len(rows) <= mangled.count(b"\n") + 1
