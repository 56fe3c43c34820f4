"""Octave's own formats, and files that hold a sample in each column."""

import h5py
import numpy as np
import pytest

from rdbench import InputError, load_source

X = np.random.default_rng(0).normal(size=(30, 4)).round(4)


def rows(path, **options):
    source = load_source({"kind": "file", "path": path, "split": "tail", **options})
    return np.vstack([source.sample(), source.sample("test")])


def as_text(name, matrix, shape="# rows: 30\n# columns: 4"):
    body = "".join(f" {' '.join(map(str, row))}\n" for row in matrix)
    return f"# name: {name}\n# type: matrix\n{shape}\n{body}\n\n"


def add_variable(file, name, kind, value):
    group = file.create_group(name)
    group.attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
    group["type"] = np.bytes_(kind)
    group["value"] = value


def test_hdf5_has_its_axes_in_reverse(here):
    with h5py.File("x.h5", "w") as file:
        add_variable(file, "X", "matrix", X.T)
        add_variable(file, "title", "string", np.frombuffer(b"some words", np.int8)[:, None])
    for options in ({}, {"array": "X"}, {"array": "X/value"}):
        assert (rows("x.h5", **options) == X).all()
    with pytest.raises(InputError, match="no full matrix"):
        rows("x.h5", array="title")


@pytest.mark.parametrize("name", ["x.txt", "x.mat"])
def test_text_is_read_only_if_it_is_one_matrix(write, name):
    start = "# Created by Octave 9.2.0\n"
    write(name, start + as_text("X", X))
    assert (rows(name) == X).all()
    write(name, start + as_text("X", X) + as_text("centres", X[:3]))
    with pytest.raises(InputError, match="holds X, centres in Octave's text format"):
        rows(name)
    write(name, as_text("X", X.reshape(-1, 1), "# ndims: 3\n 30 2 2"))
    with pytest.raises(InputError, match="Octave's text format"):
        rows(name)


def test_transpose(here, cli):
    np.save("x.npy", X.T)
    np.savetxt("x.csv", X.T, delimiter=",")
    for name in ("x.npy", "x.csv"):
        assert (rows(name, transpose=True) == X).all()
    result = cli("sample x.npy --read transpose=true --out y.npy")
    assert "transposed to 30 rows of 4" in result.err
