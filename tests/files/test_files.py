"""Users' data files, as people save them."""

import logging
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdbench import InputError, load_source
from rdbench.files.options import Reading
from rdbench.files.reading import read

X = np.array([[0.5, -1.25], [1234.5, 2], [-3e-05, 0.125], [7, 8.75], [9.5, -10], [2.25, 3.5]])
BODY = "0.5,-1.25\n1234.5,2\n-3e-05,0.125\n7,8.75\n9.5,-10\n2.25,3.5\n"
CLEAN = "größe,y\n" + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def each_line(pattern, text=CLEAN, header=None):
    lines = text.splitlines()
    rows = [pattern.format(line=line, i=i) for i, line in enumerate(lines[1:])]
    return "\n".join([(header or pattern).format(line=lines[0], i=""), *rows])


def rows(here, content, **options):
    path = here / "data.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read(path, Reading(**options)).rows


SAVED = {
    "clean": CLEAN,
    "no header": BODY,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "cp1251": ("длина,ширина\n" + BODY).encode("cp1251"),
    "mark and no header": BODY.encode("utf-8-sig"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "decimal commas, no header": EUROPEAN.partition("\n")[2],
    "decimal commas in tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas in spaces": EUROPEAN.replace(";", " "),
    "decimal commas in quotes": each_line('"{line}"', EUROPEAN.replace(";", '","')),
    "thousands": EUROPEAN.replace("1234", "1.234"),
    "thousands in quotes": CLEAN.replace("1234.5", '"1,234.5"'),
    "sep hint": "sep=;\n" + EUROPEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": each_line("  {line} ").replace(",", "    "),
    "padded": CLEAN.replace(",", " , "),
    "title": "Readings of 3 May\n\n" + CLEAN,
    "padded title": "Readings,\n,\n" + CLEAN,
    "title, no header": "Readings\n" + BODY,
    "title in spaces": "Readings of 3 May\n" + CLEAN.replace(",", " "),
    "comment": "# made by a script\n# größe,y\n" + BODY,
    "empty rows": CLEAN.replace("\n7", "\n\n,\n7") + ",\n\n",
    "trailing commas": each_line("{line},"),
    "true minus": CLEAN.replace("-1", "−1"),
    "pandas index": each_line("{i},{line}"),
    "pandas numbers": each_line("{i},{line}", header=",0,1"),
    "R row names": each_line('"{i}",{line}', header="{line}"),
    "dates and labels": each_line('2024-05-1{i},{line},"a, b"', header="day,{line},note"),
    "a note below": CLEAN + "\nMeasured in May\n",
    "note over two lines": each_line('{line},"one\ntwo"', header="{line},note"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_as_people_save_it(here, form):
    assert np.array_equal(rows(here, SAVED[form]), X)


@given(
    st.integers(0, 999),
    st.integers(1, 5),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", ".")]),
    st.booleans(),
)
def test_whatever_pandas_writes_comes_back(tmp_path_factory, seed, width, marks, index):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(12, width)) * 10.0 ** rng.integers(-8, 8, width)
    frame = pd.DataFrame(x, columns=list("abcde")[:width])
    text = frame.to_csv(sep=marks[0], decimal=marks[1], index=index)
    assert np.array_equal(rows(tmp_path_factory.mktemp("table"), text), x)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("7,8.75", "7,"), "line 5, column 'y' has no value"),
        (BODY.replace("0.5,", ","), "line 1, the 1st column has no value"),
        (CLEAN.replace("8.75", "NaN"), "line 5, column 'y' has no value"),
        (CLEAN.replace("0.5,-1.25", "NA,NA"), "line 2, column 'größe' has no value"),
        (CLEAN.replace("7,8.75", "#N/A,1"), "line 5, column 'größe' has no value"),
        (CLEAN.replace("8.75", "1e999"), "line 5, column 'y'"),
        (CLEAN.replace("8.75", "8.7o"), "line 5, column 'y' holds '8.7o'"),
        (CLEAN.replace("7,8.75", "7"), "line 5 has 1 cell and the other rows have 2"),
        (BODY.replace("0.5,-1.25", "0.5"), "line 1 has 1 cell and"),
        (CLEAN.replace("8.75", "8,75"), "line 5 has 3 cells"),
        (
            EUROPEAN.replace("8,75", "8.75"),
            "line 5, column 'y' holds '8.75', but the file's `decimal`",
        ),
        (each_line("{line}%", header="{line}"), "holds '-1.25%'"),
        (each_line("a,{line}") + "\nTotal,1,2", "looks like a summary"),
        (each_line("{line},a").replace("2,a", '2,"a'), "line 3: a quote runs on"),
        ('x\n1.5\n""\n2.5\n', "line 3, column 'x' has no value"),
        ("a,b\n1,5,2,5\n3,5,4,5\n6,1,7,2\n", "line 1 has 2 cells and the rows below have 4"),
        ("1,5\n2,25\n3,75\n", "may be one number or several"),
        ("a\tb\n1,234\t5\n2,345\t6\n", "may be for decimals or thousands"),
        ("400,500\n0.1,0.2\n0.3,0.4\n0.5,0.6\n", "may be names or data"),
        ("", "no rows"),
        ("a,b\nc,d\n", "no column of numbers"),
        pytest.param(np.random.default_rng(0).bytes(999), "not a text file", id="binary"),
    ],
)
def test_a_fault_or_a_doubt_gets_a_message(here, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        rows(here, text)


def test_options_settle_a_doubt(here):
    assert rows(here, "1,5\n2,25\n", decimal=",").tolist() == [[1.5], [2.25]]
    assert rows(here, "1,5\n2,25\n", delimiter=",").tolist() == [[1, 5], [2, 25]]
    numbered = "400,500\n0.1,0.2\n0.3,0.4\n0.5,0.6\n"
    assert [len(rows(here, numbered, header=header)) for header in (True, False)] == [3, 4]
    assert np.array_equal(rows(here, "n,6\n" + CLEAN, skip=1), X)
    assert np.array_equal(rows(here, CLEAN, columns=["y", 0]), X[:, ::-1])
    assert np.array_equal(rows(here, CLEAN.replace("8.75", ""), columns="größe"), X[:, :1])


def test_the_reader_says_what_it_used_and_what_it_did_not(here, caplog):
    caplog.set_level(logging.INFO)
    text = each_line("{i},2024-05-1{i},{line},red", header="id,day,{line},colour")
    rows(here, "Title\n" + text.replace("\n3,", "\n\n3,"))
    assert caplog.messages == [
        "data.csv: 6 rows of 2 values; used columns größe, y; skipped line 1 above the table; left "
        "out column 'id' (a count of the rows), column 'day' (dates), column 'colour' (text)"
    ]


def test_every_format_gives_the_same_split(here):
    x = np.random.default_rng(0).normal(size=(10, 4))
    np.save("x.npy", x.reshape(10, 2, 2))
    np.savez("x.npz", anything=x)
    frame = pd.DataFrame(x, columns=list("abcd"), index=np.arange(10) ** 2)
    frame.assign(day=pd.Timestamp("2024-05-01"), kind="a").to_parquet("x.parquet")
    frame.to_csv("x.tsv", sep="\t")
    for source in map(load_source, ["x.npy", "x.npz", "x.parquet", "x.tsv", x, frame]):
        assert np.array_equal(source.sample("test"), x[[2, 6]])  # the default split is fixed
        assert np.array_equal(source.sample("train", seed=5), np.delete(x, [2, 6], axis=0))


def test_the_split_can_be_chosen(cli):
    x = np.arange(40.0).reshape(20, 2)
    np.save("x.npy", x)
    np.savez("both.npz", train=x[:15], test=x[15:])
    assert np.array_equal(load_source("both.npz").sample("test"), x[15:])
    assert (
        cli(
            "sample x.npy --split test --out t.npy --columns 1 --holdout 0.25 --read split=tail"
        ).status
        == 0
    )
    assert np.array_equal(np.load("t.npy"), x[15:, 1:])
    apart = load_source({"kind": "file", "path": "x.npy", "test_path": "t.npy"})
    with pytest.raises(InputError, match="2 columns to train on, but 1 held out"):
        apart.sample()


class Trap:
    def __reduce__(self):
        return open, ("unpickled", "w")


def test_binary_files_that_are_refused(here):
    np.save("objects.npy", np.array([Trap()]))
    np.savez("objects.npz", x=np.array([Trap()]))
    np.savez("several.npz", a=X, b=X)
    np.save("nan.npy", np.where(X == 7, np.nan, X))
    np.save("words.npy", X.astype(str))
    np.save("few.npy", X[:2])
    pd.DataFrame({"a": [1.5, None] * 5}).to_parquet("null.parquet")
    (here / "cut.npy").write_bytes((here / "nan.npy").read_bytes()[:-9])
    (here / "text.parquet").write_text(CLEAN)
    (here / "data.pkl").write_text("")
    with (here / "huge.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**12, 9)}
        )
    for name, message in {
        "objects.npy": "never loaded",
        "objects.npz": "never loaded",
        "several.npz": r"holds a \(6, 2\), b \(6, 2\); choose one",
        "nan.npy": "row 4, the 1st column has no value",
        "words.npy": "real numbers only",
        "few.npy": "too few rows",
        "null.parquet": "row 2, column 'a' has no value",
        "cut.npy": "truncated or damaged",
        "text.parquet": "Parquet magic bytes not found",
        "data.pkl": "are not read",
        "huge.npy": "its header promises",
    }.items():
        with pytest.raises(InputError, match=message):
            load_source(name).sample()
    assert not (here / "unpickled").exists()
