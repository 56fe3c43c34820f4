"""Costs and probabilities as people write them down."""

import logging
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from rdbench import InputError, load_source, run

P = [0.5, 0.3, 0.2]
COSTS = [[0, 1, 4], [1, 0, 0.5], [4, math.inf, 0]]
NAMES = ["low", "mid", "high"]


def read(probabilities, costs):
    found = load_source({"kind": "finite", "probabilities": probabilities, "costs": costs}).finite
    return tuple(array.tolist() for array in found)


@pytest.mark.parametrize(
    "text",
    [
        "0,1,4\n1,0,1/2\n4,inf,0",
        "0 1 4\n1 0 0,5\n4 ∞ 0\n",
        "\ufeffMy costs;;\r\n\r\n0;1;4\r\n1;0;0,5\r\n4;Inf;0\r\n;;\r\nFrom the lab;;\r\n",
        "# made by numpy\n0.0e0 1.0e0 4.0e0\n1.0e0 0.0e0 5.0e-1\n4.0e0 inf 0.0e0\n",
        "0,1,2\n0,1,4\n1,0,0.5\n4,inf,0\n",
        '"","1","2","3"\n"1",0,1,4\n"2",1,0,0.5\n"3",4,Inf,0\n',
        '"a" "b" "c"\n"1" 0 1 4\n"2" 1 0 0.5\n"3" 4 Inf 0\n',
        "symbol,a,b,c\n0,0,1,4\n1,1,0,0.5\n2,4,inf,0\n",
        "x,a,b,c\n1,0,1,4\n2,1,0,0.5\n3,4,inf,0\n",
        "x\t10\t20\t30\n10\t0\t1\t4\n20\t1\t0\t.5\n30\t4\tinf\t0\n",
        "a,b,c\n0,1,4\n1,0,0.5\n4,inf,0\n",
        "from a,0,1,4\nfrom b,1,0,0.5\nfrom c,4,inf,0\n",
        ",,a,b,c,\n,a,0,1,4,\n,b,1,0,0.5,\n,c,4,inf,0,\n",
    ],
)
def test_one_matrix_in_many_forms(here, text):
    (here / "c.csv").write_bytes(text.encode())
    assert read(P, "c.csv") == (P, COSTS)


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n0.3\n0.2\n",
        "0,5\n0,3\n0,2\n",
        "1/2,3/10,1/5",
        "p\n50\n30\n20\n",
        "p,0.5,0.3,0.2\n",
        "a,b,c\n0.5,0.3,0.2\n",
        ",0\n0,0.5\n1,0.3\n2,0.2\n",
        "symbol;count\na;5\nb;3\nc;2\n",
        "1,0.5\n2,0.3\n3,0.2\n",
    ],
)
def test_one_vector_in_many_forms(write, text):
    write("p.csv", text)
    assert read("p.csv", COSTS) == (P, COSTS)


@given(st.integers(0, 10**6), st.sampled_from(",;\t "), st.booleans())
def test_a_matrix_is_read_rightly_or_refused(tmp_path_factory, seed, delimiter, labelled):
    """Its small whole numbers often look like labels."""
    rng = np.random.default_rng(seed)
    costs = rng.integers(0, 4, rng.integers(2, 5, 2)).astype(float)
    path = tmp_path_factory.mktemp("costs") / "c.csv"
    pd.DataFrame(costs).astype(int).to_csv(path, sep=delimiter, header=labelled, index=labelled)
    try:
        found = read([1] * len(costs), path)[1]
    except InputError as error:
        found = str(error)
    assert found == costs.tolist() or (not labelled and "may number the rows" in found)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0,1,4\n2,1,0,1\n3,4,1,0\n", "may number the rows"),
        ("x,a,b\n1,5,1\n2,1,3\n3,4,1\n", "may number the rows"),
        ("0,1,4\n1,O,1\n4,1,0\n", "line 2, the 2nd column holds 'O'"),
        ("0,1,4\nl,0,1\n4,1,0\n", "line 2, the 1st column holds 'l'"),
        ("0,1,4\n1,,1\n4,1,0\n", "line 2, the 2nd column is empty"),
        ("0,1,4\n1,0\n4,1,0\n", "line 2 has 2 cells and the other rows have 3"),
        ("0,1,2,3\n1,0,1,2\n2,1,0,1\n3,2,1,0\n", "there are 3 probabilities"),
        (",a,b,Total\na,0,1,1\nb,1,0,1\nc,2,2,4\n", "looks like a summary"),
        ("0\t1,000\n1\t0\n1\t1\n", "decimals or thousands"),
    ],
)
def test_a_doubtful_matrix_is_refused(write, text, message):
    write("c.csv", text)
    with pytest.raises(InputError, match=message):
        read(P, "c.csv")


def test_both_in_one_file_and_in_a_workbook(here):
    np.savez("both.npz", d=COSTS, p=P, names=NAMES)
    savemat("both.mat", {"p": P, "d": COSTS, "n": 3})
    pd.DataFrame(COSTS, NAMES, NAMES).to_excel("c.xlsx", startrow=2, startcol=1)
    assert read("both.npz", "both.npz") == read("both.mat", "both.mat") == (P, COSTS)
    assert read(P, "c.xlsx") == (P, COSTS)
    np.savez("more.npz", d=COSTS, e=COSTS, p=P)
    with pytest.raises(InputError, match="exactly one matrix"):
        read("more.npz", "more.npz")


def test_labels_are_matched(here):
    costs, shuffled = pd.DataFrame(COSTS, NAMES, NAMES), pd.Series(P, NAMES).iloc[[2, 0, 1]]
    costs.to_csv("c.csv")
    shuffled.to_csv("p.csv")
    for probabilities in (shuffled, shuffled.to_dict(), "p.csv"):
        assert read(probabilities, costs) == read(probabilities, "c.csv") == (P, COSTS)
    assert read(pd.Series(P).iloc[[2, 0, 1]], COSTS) == (P, COSTS)
    with pytest.raises(InputError, match="differ in the labels high, top"):
        read(shuffled.rename({"high": "top"}), costs)
    with pytest.raises(InputError, match="differ in the labels high;"):
        read(pd.Series([0.5, 0.5], NAMES[:2]), costs)
    source = {"kind": "finite", "probabilities": shuffled, "costs": costs}
    assert list(run(source=source, lam=1, solver="ba", steps=5, samples=200).status) == ["ok"]


def test_fractions_and_counts_in_a_definition(caplog):
    assert read(["1/2", "3/10", Fraction(1, 5)], COSTS) == (P, COSTS)
    with caplog.at_level(logging.WARNING):
        assert read([5, 3, 2], COSTS) == (P, COSTS)
    assert "counts, so they were normalised" in caplog.text


@pytest.mark.dev_tools
def test_a_distribution_of_dit_is_refused_by_name():
    import dit

    with pytest.raises(InputError, match="give its `pmf`"):
        read(dit.Distribution(["a", "b", "c"], P), COSTS)


@pytest.mark.parametrize(
    ("text", "weight"), [("2,1\n1,2\n", [[2, 1], [1, 2]]), ("a,3\nb,1\n", [3, 1]), ("3,1", [3, 1])]
)
def test_a_weight_is_read_in_the_same_way(write, text, weight):
    write("w.csv", text)
    inner = {"kind": "gaussian", "variances": [4, 1]}
    sources = ({"kind": "weighted", "source": inner, "weight": w} for w in ("w.csv", weight))
    from_file, inline = (load_source(source).truth(10) for source in sources)
    assert from_file == inline
