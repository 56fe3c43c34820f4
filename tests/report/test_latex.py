"""Tables for papers, as pdflatex itself measures them."""

import random
import string

import pytest
from helpers import latex_widths

from rdbench.report import latex

ALPHABETS = [
    string.printable,
    "W",
    "mw@%M ",
    "李雷Иван🙂 ",
    "éçŁøßąệǐ\u0301 ",
    "".join(latex.SYMBOLS),
]


def random_table(rng):
    def words():
        length = rng.choice([0, 3, 12, 40, 200])
        return "".join(rng.choices(rng.choice(ALPHABETS), k=length))

    def number():
        return f"{rng.gauss(0, 1) * 10 ** rng.randint(-9, 9):.6g}"

    columns = range(rng.randint(1, 26))
    text = {i for i in columns if rng.random() < 0.3}
    rows = [[words() if i in text else number() for i in columns] for _ in range(3)]
    return latex.table([words() for _ in columns], rows, text)


@pytest.mark.slow
def test_any_table_compiles_and_fits_the_page(here):
    widths = latex_widths(here, [random_table(random.Random(seed)) for seed in range(100)])
    assert len(widths) == 100
    assert min(widths) < 6.4 < max(widths) <= 6.501


def test_a_wide_table_loses_no_cell():
    header = ["#", "solver", *["task"] * 24]
    numbers = [f"{i}.12345" for i in range(100, 124)]
    text = latex.table(header, [["1", "mine", *numbers]], {1})
    assert " & ".join(["1", "mine", *numbers]) + r" \\" in text


def test_a_name_keeps_its_accents_or_is_given_in_a_comment():
    assert latex.escaped("Gödel, Łoś") == r"G{\"{o}}del, {\L}o{\'{s}}"
    text = latex.table(["by"], [["李雷"]], {0})
    assert text.startswith("% In Unicode: 李雷\n")
    assert "{[U+674E]}{[U+96F7]}" in text
