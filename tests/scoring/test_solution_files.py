"""A solution's file is untrusted: damage and bombs get a one-line refusal."""

import io
import runpy
import zipfile

import numpy as np
import pytest
from helpers import ROOT, random_tree, ring

from rdbench import Atoms, InputError, Mixture, score
from rdbench.scoring import npz, solutions

DAMAGE = runpy.run_path(str(ROOT / "tools" / "damage_files.py"))


def test_damaged_files_are_read_rightly_or_refused_in_one_line(here):
    outcomes = DAMAGE["try_files"](here / "damaged.npz", range(1500))
    assert set(outcomes) == {"refused", "unchanged", "another solution"}


def test_one_damaged_file_does_not_stop_a_report(here, cli):
    np.savez_compressed("mine.npz", points=ring(50))
    assert cli("score circle mine.npz --lam 10 --name mine").status == 0
    (path,) = (here / "runs").glob("*.npz")
    content = bytearray(path.read_bytes())
    content[70:90] = bytes(20)
    path.write_bytes(content)
    result = cli("report runs")
    assert (result.status, path.name in result.err) == (0, True)
    tables = [table.read_text() for table in here.rglob("tables/*.csv")]
    assert tables
    assert all("," in table for table in tables)
    assert cli("score circle --lam 10", path).err.count("\n") == 1


def zeros_of_bytes(path, shape):
    """A compressed array that is never in memory."""
    header = {"descr": "|u1", "fortran_order": False, "shape": shape}
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("points.npy", "w") as file,
    ):
        np.lib.format.write_array_header_1_0(file, header)
        for _ in range(np.prod(shape) >> 20):
            file.write(bytes(1 << 20))


@pytest.mark.parametrize(
    ("limit", "cause"), [(4 << 30, "over 100 times its size"), (1 << 28, "over the limit of 256")]
)
def test_bytes_count_as_the_floats_that_they_become(here, monkeypatch, limit, cause):
    zeros_of_bytes("bomb.npz", (1 << 25, 2))
    monkeypatch.setattr(solutions.CheckedAtoms, "max_bytes", limit)
    monkeypatch.setattr(npz, "read", pytest.fail)
    with pytest.raises(InputError, match=f"unpacks to 512 MiB, .*{cause}"):
        solutions.load(here / "bomb.npz", 2)


def test_a_header_cannot_ask_for_more_than_the_file_has(here):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**8, 2)}
    )
    with zipfile.ZipFile("short.npz", "w") as archive:
        archive.writestr("points.npy", header.getvalue() + bytes(16))
    with pytest.raises(InputError, match="does not have the size that its shape needs"):
        solutions.load(here / "short.npz", 2)


@pytest.mark.parametrize(("fill", "cause"), [(0, "19,998 columns of zeros"), (1, "20,000 vectors")])
def test_a_tree_s_basis_cannot_be_far_wider_than_the_source(cli, fill, cause):
    basis = np.full((2, 20_000), fill)
    basis[:, :2] = np.eye(2)
    arrays = {"means": np.zeros((1, 1, 20_000)), "factors": np.zeros((1, 1, 20_000, 0))}
    np.savez_compressed("wide.npz", **arrays, parents=[-1], transitions=[[[1]]], basis=basis)
    assert cause in cli("score circle wide.npz --lam 10").err


def test_a_factor_with_very_many_columns_is_scored_as_its_covariance():
    factor = np.random.default_rng(0).normal(size=(2, 500_000)) / 1000
    wide, square = (
        score("circle", Mixture([[0, 0]], each[None]), 10)
        for each in (factor, np.linalg.cholesky(factor @ factor.T))
    )
    assert wide.gap == pytest.approx(square.gap, abs=4 * square.gap_se)


@pytest.mark.parametrize("half", ["float16", "bfloat16"])
def test_half_precision_is_accepted(half):
    import ml_dtypes

    kind, rng = getattr(ml_dtypes, half, half), np.random.default_rng(0)
    many = Atoms(rng.random((45_000, 64)), np.full(45_000, 1 / 45_000))
    for solution in (random_tree(rng, 4, 3, 16, 2), many):
        rounded = type(solution)(*(np.array(each).astype(kind) for each in vars(solution).values()))
        exact = score("digits", solution, 2).objective
        assert score("digits", rounded, 2).objective == pytest.approx(exact, rel=2e-3)
