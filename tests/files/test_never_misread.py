"""Whatever a format's own library writes is read back as it was, or refused."""

import struct
import tracemalloc
import warnings
import zipfile
from pathlib import Path

import h5py
import ml_dtypes
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.datasets import dump_svmlight_file

from rdbench import InputError, load_source
from rdbench.files import formats
from rdbench.files.options import Reading
from rdbench.files.reading import read

netCDF4 = pytest.importorskip("netCDF4", reason="macOS 13 has no build")

X = np.random.default_rng(0).normal(size=(40, 6)).round(4)
PLAIN = ["?", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "f2", "f4", ">f4", "f8", "c8", "c16"]
FOREIGN = [ml_dtypes.bfloat16, ml_dtypes.float8_e4m3fn, ml_dtypes.float8_e5m2]
REAL = [kind for kind in PLAIN if np.dtype(kind).kind != "c" and np.dtype(kind).isnative]


def rows(path, **options):
    return read(Path(path), Reading(**options)).rows


def drawn(seed, kind):
    """Half of the values are 0, but none in the first row."""
    rng, dtype = np.random.default_rng(seed), np.dtype(kind)
    shape = rng.integers(8, 30), rng.integers(2, 5), 2
    x = rng.normal(size=shape) * 20 + 1j * rng.normal(size=shape)
    x *= rng.random(shape) < 0.5
    x[0] = 3
    x = x if dtype.kind == "c" else abs(x.real) if dtype.kind == "u" else x.real
    return x.astype(dtype)


def as_floats(x):
    parts = np.stack([x.real, x.imag], -1) if x.dtype.kind == "c" else x
    return parts.astype(float).reshape(len(x), -1)


def flat(x):
    return x.reshape(len(x), -1)


def hdf5(path, x):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", data=x, compression="lzf")


def matlab_hdf5(path, x):
    pairs = np.rec.fromarrays([x.real, x.imag], names="real,imag") if x.dtype.kind == "c" else x
    with h5py.File(path, "w", userblock_size=512) as file:
        file["x"] = pairs.T
        file["x"].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def safetensors(path, x):
    from safetensors.numpy import save_file

    save_file({"x": x}, path)


def tensors(x):
    return pa.table({"x": pa.FixedShapeTensorArray.from_numpy_ndarray(x), "n": np.arange(len(x))})


def arrow_stream(path, x):
    with pa.ipc.new_stream(path, tensors(x).schema) as stream:
        stream.write_table(tensors(x), 7)


def arff(path, x):
    names = "".join(f"@ATTRIBUTE a{i} REAL\n" for i in range(x[0].size))
    np.savetxt(path, flat(x), delimiter=",", header=f"@RELATION x\n{names}@DATA", comments="")


def cells(path, x):
    printed = [np.array_repr(row, precision=17) for row in x.astype(float)]
    pd.DataFrame({"x": printed, "n": range(len(x))}).to_csv(path)


def sparse(x):
    return scipy.sparse.csr_matrix(flat(x))


WRITERS = {
    "x.npy": (np.save, PLAIN + FOREIGN),
    "x.npz": (np.savez, PLAIN + FOREIGN),
    "x.h5": (hdf5, PLAIN),
    "x.mat": (lambda path, x: scipy.io.savemat(path, {"x": x}), PLAIN),
    "large.mat": (matlab_hdf5, ["u1", "i2", "f4", "f8", "c8", "c16"]),
    "sparse.mat": (lambda path, x: scipy.io.savemat(path, {"x": sparse(x)}), ["f8", "c16"]),
    "sparse.npz": (lambda path, x: scipy.sparse.save_npz(path, sparse(x)), ["?", "i2", "f4", "c8"]),
    "x.safetensors": (safetensors, [*REAL, "c8", *FOREIGN]),
    "x.mtx": (lambda path, x: scipy.io.mmwrite(path, sparse(x)), ["i4", "f8", "c16"]),
    "dense.mtx": (lambda path, x: scipy.io.mmwrite(path, flat(x)), ["i4", "f8", "c16"]),
    "x.txt": (lambda p, x: dump_svmlight_file(flat(x), X[: len(x), 0], str(p)), ["i4", "f8"]),
    "x.arff": (arff, ["i4", "f8"]),
    "x.wav": (lambda path, x: scipy.io.wavfile.write(path, 8000, flat(x)), ["u1", "i2", "f4"]),
    "tensors.parquet": (lambda path, x: pq.write_table(tensors(x), path), REAL[1:]),
    "lists.parquet": (lambda p, x: pq.write_table(pa.table({"x": x.tolist()}), p), REAL),
    "text.parquet": (
        lambda path, x: pq.write_table(pa.table({"x": list(map(str, x.tolist()))}), path),
        ["i4", "f8"],
    ),
    "x.arrow": (arrow_stream, ["i2", "f4"]),
    "cells.csv": (cells, ["i4", "f8"]),
    "booleans.csv": (lambda path, x: pd.DataFrame(flat(x)).to_csv(path), ["?"]),
    "booleans.xlsx": (lambda path, x: pd.DataFrame(flat(x)).to_excel(path, index=False), ["?"]),
    "booleans.parquet": (lambda path, x: pd.DataFrame(flat(x)).to_parquet(path), ["?"]),
}


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=3)
@given(seed=st.integers(0, 9999))
def test_every_type_is_read_back(tmp_path_factory, name, seed):
    write, kinds = WRITERS[name]
    for kind in kinds:
        write(path := tmp_path_factory.mktemp("x") / name, x := drawn(seed, kind))
        if "float8" in x.dtype.name and path.suffix in (".npy", ".npz"):
            with pytest.raises(InputError, match="fp8"):
                rows(path)
        else:
            np.testing.assert_allclose(rows(path), as_floats(x), 1e-14, err_msg=str(kind))


@pytest.mark.parametrize("kind", [*FOREIGN, np.float16, np.complex64])
def test_arrays_in_memory_of_any_type(kind):
    import jax.numpy as jnp
    import torch

    x = drawn(0, kind)
    wide = torch.tensor(x.astype(np.complex64 if x.dtype.kind == "c" else np.float32))
    for array in (x, jnp.asarray(x), wide.to(getattr(torch, x.dtype.name))):
        assert np.array_equal(load_source(array).sample(), load_source(as_floats(x)).sample())


@settings(max_examples=150)
@given(
    form=st.sampled_from(["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"]),
    kind=st.sampled_from(["i2", "i4", "f4"]),
    unsigned=st.booleans(),
    packed=st.booleans(),
    gap=st.sampled_from(["default", "_FillValue", "missing_value", "valid_range", "valid_max"]),
    stray=st.booleans(),
    seed=st.integers(0, 9999),
)
def test_netcdf_conventions(tmp_path_factory, form, kind, unsigned, packed, gap, stray, seed):
    """The expected values come from the conventions' text, and not from the library."""
    unsigned = unsigned and kind == "i2" and gap in ("_FillValue", "missing_value")
    true = np.random.default_rng(seed).integers(60_000 if unsigned else 100, size=(20, 3))
    true[0, 0], true[true == 777] = 0, 0
    stored = true.astype(kind)
    stored[5, 1] = netCDF4.default_fillvals[kind] if gap == "default" else 777
    path = tmp_path_factory.mktemp("x") / "x.nc"
    with netCDF4.Dataset(path, "w", format=form) as file, warnings.catch_warnings(action="ignore"):
        for name, size in (("time", 20), ("depth", 3)):
            file.createDimension(name, size)
            file.createVariable(name, "f8", (name,))[:] = np.arange(size)
        fill = 777 if gap == "_FillValue" else None
        heat = file.createVariable("heat", kind, ("time", "depth"), fill_value=fill)
        heat[:] = stored
        limits = {"missing_value": 777, "valid_range": [0, 100], "valid_max": 100}
        heat.setncatts({gap: np.array(limits[gap], kind)} if gap in limits else {})
        heat.setncatts({"missing_value": 1e20} if stray and gap != "missing_value" else {})
        heat.setncatts({"_Unsigned": "true"} if unsigned else {})
        heat.setncatts({"scale_factor": 0.5, "add_offset": -10.0} if packed else {})
    expected = np.delete(true * 0.5 - 10 if packed else true, 5, 0)
    assert np.array_equal(rows(path, missing="drop"), expected)


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("small", [0, 1 << 24])
def test_truncated_netcdf_is_not_read_as_zeros(here, form, small, monkeypatch):
    monkeypatch.setattr("rdbench.files.netcdf.SMALL", small)
    with netCDF4.Dataset("x.nc", "w", format=form) as file:
        for name, size in (("one", 1), ("row", 800), ("column", 6)):
            file.createDimension(name, size)
        file.createVariable("x", "f8", tuple(file.dimensions))[0] = np.tile(X, (20, 1))
    assert np.array_equal(rows("x.nc")[-40:], X)
    Path("x.nc").write_bytes(Path("x.nc").read_bytes()[:-8])
    with pytest.raises(InputError, match="truncated or damaged"):
        rows("x.nc")


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"GGUF\3\0\0\0", "GGUF"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"GIF89a", "image"),
        (b"fLaC\0\0", "audio"),
        (b"\x1f\x8b\x08", "unpack"),
        (b"SQLite format 3\0", "database"),
        (b"<!DOCTYPE html>", "web page"),
        (b"SIMPLE  = ", "FITS"),
        (struct.pack("<2i", 239, 1), "after a header"),
    ],
)
def test_a_header_never_becomes_data(here, start, name):
    Path("x.bin").write_bytes(start.ljust(-len(start) % 4 + len(start)) + X.astype("f4").tobytes())
    with pytest.raises(InputError, match=name):
        rows("x.bin", dim=1)


@given(st.integers(0, 9999), st.sampled_from([np.float16, ml_dtypes.bfloat16]))
def test_raw_half_floats_are_told_from_float32(tmp_path_factory, seed, kind):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("x")
    draw = [rng.normal, rng.uniform, rng.exponential, rng.laplace][seed % 4]
    x = draw(size=(100, 8)) * 10 ** rng.uniform(-2, 2) * (rng.random((100, 8)) < 0.7)
    for single in (x.astype("f4"), x.astype(kind).astype("f4")):
        single.tofile(folder / "x.bin")
        assert np.array_equal(rows(folder / "x.bin", dim=8), single)
    x.astype(kind).tofile(folder / "x.bin")
    with pytest.raises(InputError, match="float16 or bfloat16"):
        rows(folder / "x.bin", dim=8)
    named = (folder / "x.bin").rename(folder / ("x.f16" if kind is np.float16 else "x.bf16"))
    assert np.array_equal(rows(named, dim=8), x.astype(kind).astype(float))


COLUMNS = {
    "joined to other text": [f"tensor({x}, device='cuda:0')" for x in X[:, 0]],
    "other text": [f"({a}+{abs(b)}j)" for a, b in X[:, :2]],
    "text": [str(dict(enumerate(row))) for row in X.tolist()],
    "different lengths": [str(row[: 2 + i % 4]) for i, row in enumerate(X.tolist())],
    "stored as text": list(map(str, X[:, 0])),
    "lists of different": [row[: 2 + i % 4] for i, row in enumerate(X.tolist())],
    "records": [{"array": row, "path": "a"} for row in X.tolist()],
    "bytes": [row.tobytes() for row in X],
}


@pytest.mark.parametrize("cause", COLUMNS)
def test_a_column_of_numbers_is_never_left_out(here, cause):
    frame = pd.DataFrame({"n": X[:, 1], "x": COLUMNS[cause]})
    frame.to_parquet("x.parquet")
    frame.to_csv("x.csv", index=False)
    for name in ["x.parquet", "x.csv"][: 1 + (list(COLUMNS).index(cause) < 4)]:
        with pytest.raises(InputError, match=f"column 'x' holds .*{cause}.* would be lost"):
            rows(name)
        assert np.array_equal(rows(name, columns="n"), X[:, 1:2])


def test_text_and_booleans_beside_numbers_are_left_out(here):
    others = {
        "flag": X[:, 0] > 0,
        "host": [f"10.0.3.{i}" for i in range(40)],
        "file": [f"img_{i}.png" for i in range(40)],
        "note": [f"release {i}.5 is out" for i in range(40)],
        "clock": [f"10:{i:02}" for i in range(40)],
    }
    frame = pd.DataFrame({"true": X[:, 0], "guess": X[:, 1], **others})
    frame.to_parquet("x.parquet")
    frame.to_csv("x.csv")
    frame[["true", "clock"]].to_csv("x.txt", sep=" ", header=False, index=False)
    assert np.array_equal(rows("x.parquet"), X[:, :2])
    assert np.array_equal(rows("x.csv"), X[:, :2])
    assert np.array_equal(rows("x.txt"), X[:, :1])


def test_formulas_need_their_saved_values(here):
    book = openpyxl.Workbook()
    for line, row in enumerate([("a", "b", "sum"), *X[:, :2].tolist()], 1):
        book.active.append([*row, f"=A{line}+B{line}"][:3])
    book.save("x.xlsx")
    for value in ("", "0", "7"):
        with zipfile.ZipFile("x.xlsx") as old, zipfile.ZipFile(f"x{value}_.xlsx", "w") as new:
            for name in old.namelist():
                saved = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
                new.writestr(name, saved.replace(b"<v></v>", f"<v>{value}</v>".encode()))
    for name in ("x_.xlsx", "x0_.xlsx"):
        with pytest.raises(InputError, match="'sum' holds formulas with no saved values"):
            rows(name)
    assert np.array_equal(rows("x7_.xlsx"), np.c_[X[:, :2], np.full(40, 7)])


def test_a_sparse_file_is_refused_before_it_is_made_dense(here):
    huge = scipy.sparse.coo_matrix(([1.0] * 900, (range(900), [999_999] * 900)), (900, 10**6))
    scipy.io.mmwrite("x.mtx", huge)
    scipy.io.savemat("x.mat", {"x": huge})
    scipy.sparse.save_npz("x.npz", huge)
    dump_svmlight_file(huge, np.ones(900), "x.txt")
    tracemalloc.start()
    try:
        for path in here.iterdir():
            with pytest.raises(InputError, match="when dense, over the limit"):
                rows(path)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_a_valid_file_is_not_blamed(here, monkeypatch):
    with h5py.File("x.h5", "w") as file:
        for name, fill in (("declared", -1.0), ("undeclared", None)):
            file.create_dataset(name, (50, 6), "f8", chunks=(10, 6), fillvalue=fill)[:40] = X
        plugin = file.create_dataset(
            "plugin", (40, 6), "f8", chunks=(40, 6), compression=300, allow_unknown_filter=True
        )
        plugin.id.write_direct_chunk((0, 0), b"packed")
    assert np.array_equal(rows("x.h5", array="declared", fill=-1, missing="drop"), X)
    for name, cause in (("undeclared", "never written"), ("plugin", "filter 300")):
        with pytest.raises(InputError, match=cause):
            rows("x.h5", array=name)
    np.save("x.npy", X)
    monkeypatch.setitem(formats.ARRAY_READERS, ".npy", lambda path: np.empty(1 << 58))
    with pytest.raises(InputError, match="not enough memory"):
        rows("x.npy")
    Path("pictures").mkdir()
    with pytest.raises(InputError, match="is a folder"):
        load_source("pictures").sample()
