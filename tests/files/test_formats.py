"""Binary formats, each written by its own library."""

import logging
import struct
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from safetensors.numpy import save_file

from rdbench import InputError, load_source
from rdbench.files import options
from rdbench.files.options import Reading
from rdbench.files.reading import read
from rdbench.sources import own_data

X = np.random.default_rng(0).integers(100, size=(50, 8)).astype(np.float32)


def vecs(path, x):
    lengths = np.full((len(x), 1), x.shape[1], "<i4")
    np.hstack([lengths.view("u1"), x.view("u1")]).tofile(path)


def hdf5(path, x, **arrays):
    with h5py.File(path, "w") as file:
        for name, array in (arrays or {"group/x": x}).items():
            file.create_dataset(name, data=array, compression="gzip")


def matlab_hdf5(path, x):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["x"] = x.T
        file["x"].attrs["MATLAB_class"] = np.bytes_("single")
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


WRITERS = {
    "x.npy": np.save,
    "columns.npy": lambda path, x: np.save(path, np.asfortranarray(x)),
    "complex.npy": lambda path, x: np.save(path, x.view(np.complex64)),
    "x.npz": np.savez_compressed,
    "x.fvecs": vecs,
    "x.ivecs": lambda path, x: vecs(path, x.astype("<i4")),
    "x.bvecs": lambda path, x: vecs(path, x.astype("u1")),
    "x.h5": hdf5,
    "unnamed.bin": hdf5,
    "x.mat": lambda path, x: scipy.io.savemat(path, {"x": x, "rate": 8000, "note": "a"}),
    "large.mat": matlab_hdf5,
    "x.safetensors": lambda path, x: save_file({"x": x}, path),
    "x.xlsx": lambda path, x: pd.DataFrame(x, columns=list("abcdefgh")).to_excel(path, startrow=2),
    "x.parquet": lambda path, x: pd.DataFrame(
        {"v": list(x), "n": range(len(x)), "text": "a"}
    ).to_parquet(path),
    "x.feather": lambda path, x: pd.DataFrame({"v": list(x)}).to_feather(path),
    "x.dta": lambda path, x: pd.DataFrame(x, columns=list("abcdefgh")).to_stata(path, version=118),
    "x.mtx": lambda path, x: scipy.io.mmwrite(path, scipy.sparse.coo_array(x)),
    "x.wav": lambda path, x: scipy.io.wavfile.write(path, 8000, x),
    "x.f32": lambda path, x: x.tofile(path),
    "x.f64": lambda path, x: x.astype(float).tofile(path),
    "x.raw": lambda path, x: x.tofile(path),
}


def rows(name, **given):
    is_raw = Path(name).suffix in (".f32", ".f64", ".raw")
    return read(Path(name), Reading(**({"dim": 8} if is_raw else {}) | given)).rows


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_rows(here, name):
    WRITERS[name](name, X)
    assert np.array_equal(rows(name), X)


@pytest.mark.dev_tools
def test_what_faiss_and_torch_write(here):
    import torch
    from faiss.contrib.vecs_io import fvecs_write
    from safetensors.torch import save_file

    fvecs_write("x.fvecs", X)
    save_file({"x": torch.tensor(X).bfloat16()}, "x.safetensors")
    assert np.array_equal(rows("x.fvecs"), X)
    assert np.array_equal(rows("x.safetensors"), X)


def test_several_arrays_are_listed(here):
    hdf5("x.h5", None, a=X, b=X[:9])
    scipy.io.savemat("x.mat", {"a": X, "b": X[:9]})
    save_file({"a": X, "b": X[:9]}, "x.safetensors")
    with pd.ExcelWriter("x.xlsx") as book:
        for name, x in {"a": X, "b": X[:9]}.items():
            pd.DataFrame(x, columns=list("stuvwxyz")).to_excel(book, sheet_name=name, index=False)
    for name in ("x.h5", "x.mat", "x.safetensors", "x.xlsx"):
        with pytest.raises(InputError, match=r" a.*, b.*; choose one with the option `array`"):
            rows(name)
        assert np.array_equal(rows(name, array="b"), X[:9])
    hdf5("search.hdf5", None, train=X[:40], test=X[40:], neighbors=np.zeros((10, 3), int))
    assert np.array_equal(load_source("search.hdf5").sample("test"), X[40:])


def test_raw_floats_need_their_width_and_type(here):
    for name in ("x.f32", "x.bin"):
        (X + 0.1).tofile(name)
        with pytest.raises(InputError, match="option `dim`") as error:
            read(Path(name), Reading())
        assert "UTF-8" not in str(error.value)
    with pytest.raises(InputError, match="no whole number of rows of 7"):
        rows("x.f32", dim=7)
    for doubles in (X.astype(float), X.astype(float) / 7):
        doubles.tofile("x.raw")
        with pytest.raises(InputError, match="does not look like little-endian float32"):
            rows("x.raw")


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_is_refused(here, name):
    WRITERS[name](name, X)
    content = Path(name).read_bytes()
    for size in (0, 3, 131, len(content) // 2 + 1):
        Path(name).write_bytes(content[:size])
        with pytest.raises(InputError, match=name):
            rows(name)


def test_a_lying_header_costs_no_memory(here):
    Path("x.fvecs").write_bytes(struct.pack("<i", 2**30) + bytes(60))
    Path("uneven.fvecs").write_bytes(struct.pack("<ifif", 1, 0, 2, 0))
    Path("x.safetensors").write_bytes(struct.pack("<q", 2**40) + b"{}")
    Path("x.mat").write_bytes(struct.pack("<5i", 0, 20_000, 20_000, 0, 2) + b"x\0" + bytes(64))
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("x", (10**7, 50), "f4", chunks=True)
    with Path("x.npy").open("wb") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": (10**7, 50)}
        np.lib.format.write_array_header_1_0(file, header)
    tracemalloc.start()
    try:
        for path in here.iterdir():
            with pytest.raises(
                InputError, match=r"truncated or damaged|header too large|never written"
            ):
                rows(path.name)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["x.npy", "x.fvecs", "x.bvecs", "x.f32", "x.raw"])
def test_a_mangled_file_is_read_or_refused(here, name):
    WRITERS[name](name, X)
    rng, content = np.random.default_rng(0), Path(name).read_bytes()
    for _ in range(100):
        mangled = bytearray(content)
        mangled[rng.integers(140)] = rng.integers(256)
        Path(name).write_bytes(mangled)
        try:
            found = rows(name)
        except InputError:
            continue
        assert np.isfinite(found).all()
        assert found.size <= X.size


@pytest.mark.parametrize(
    "name", ["x.npy", "columns.npy", "x.fvecs", "x.h5", "x.safetensors", "x.parquet", "x.csv"]
)
def test_a_huge_file_is_sampled_from_all_its_parts(here, name, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    x = (np.arange(40_000)[:, None] + np.arange(8) / 8 + 0.0625).astype(np.float32)
    WRITERS.get(name, lambda path, x: np.savetxt(path, x, delimiter=","))(name, x)
    for module in (options, own_data):
        monkeypatch.setattr(module, "SAMPLE_VALUES", 33_000)
    source = load_source(name)
    sample = np.vstack([source.abridged().sample(split) for split in ("train", "test")])
    assert 3600 <= len(sample) <= 4200
    assert np.array_equal(sample, x[sample[:, 0].astype(int)])
    assert np.histogram(sample[:, 0], 3, (0, 40_000))[0].min() > 800
    assert "a sample from all parts of its 40,000 rows" in caplog.text
    assert len(source.sample()) == 32_000
