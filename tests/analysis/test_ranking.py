"""Who is ahead, and who cannot be told apart."""

import numpy as np
import pytest
from helpers import ROOT, record
from scipy import stats

from rdbench.analysis.leaderboard import Results
from rdbench.analysis.ranking import Setting, TaskEntry, entries_by_task, places
from rdbench.records.folders import read_folders
from rdbench.records.schema import Record
from rdbench.registry.lookup import Registry


def ranks(here, stored, *records):
    (entries,) = entries_by_task(read_folders([here / stored("runs", *records)]).records).values()
    return {entry.first.solver: str(place) for entry, place in places(entries).items()}


def test_a_difference_is_judged_on_paired_blocks(here, stored):
    shared, own = np.random.default_rng(0).standard_normal((2, 40))
    own -= own.mean()
    found = ranks(
        here,
        stored,
        record("first", 5, "digits", noise=shared),
        record("level", 5.005, "digits", noise=shared + 0.1 * own),
        record("behind", 5.01, "digits", noise=shared + 0.001 * own),
    )
    assert found == {"first": "1=", "level": "1=", "behind": "3"}


def test_seeds_that_disagree_make_a_tie(here, stored):
    scores = {"steady": [1, 1, 1], "erratic": [0.5, 1.1, 1.7], "worse": [2, 2.1, 2.2]}
    records = (record(s, v, seed=i) for s, values in scores.items() for i, v in enumerate(values))
    assert ranks(here, stored, *records) == {"steady": "1=", "erratic": "1=", "worse": "3"}


def entry(objectives, blocks=(0, 0)):
    """Made-up runs, one for each objective. The blocks scatter around it."""
    real = Record.model_validate_json((ROOT / "tests/records/format-1.json").read_bytes())
    scatter = np.array(blocks) - np.mean(blocks)
    fields = [
        {
            "seed": seed,
            "objective": value,
            "gap_se": 0,
            "blocks": value + scatter,
            "block_sizes": [9] * len(blocks),
        }
        for seed, value in enumerate(objectives)
    ]
    return TaskEntry("", [real.model_copy(update=each) for each in fields], Setting.of(real), "")


def test_intervals_are_those_of_scipy():
    first, second, blocks = np.random.default_rng(1).standard_normal((3, 4))
    expected = stats.ttest_1samp(first, 0).confidence_interval()
    assert entry(first).interval() == pytest.approx(expected)
    paired = stats.ttest_rel(first, second).confidence_interval()
    assert entry(first, blocks).interval(entry(second, blocks)) == pytest.approx(paired)


@pytest.mark.parametrize("block_noise", [0, 2])
def test_identical_solvers_are_seldom_told_apart(block_noise):
    rng, apart = np.random.default_rng(0), 0
    for _ in range(1000):
        noise = block_noise * rng.standard_normal((2, 40))
        entries = [entry(rng.standard_normal(3) + own.mean(), own) for own in noise]
        apart += len(set(places(entries).values())) > 1
    assert 5 < apart <= 70


def test_a_difference_below_the_judge_s_precision_is_a_tie(here, stored):
    runs = [record("a", 0.5), record("b", 0.5 + 4e-15), record("c", 0.5 + 1e-5)]
    results = Results(read_folders([here / stored("runs", *runs)]), Registry())
    (entries,), (board,) = results.tasks.values(), results.boards
    assert list(map(str, places(entries).values())) == ["1=", "1=", "3"]
    assert [str(board.place(standing)) for standing in board.standings] == ["1=", "1=", "3"]
