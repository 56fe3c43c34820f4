"""The format of a file, from its first bytes. Its name counts only if these say nothing."""

import re
import zipfile
from pathlib import Path

from ..base.text_files import chunks
from ..interface import InputError
from . import octave
from .folders import INDEX

HEAD = 512  # bytes
FIRST_LINES = 50
READ = {  # each format by its usual suffix
    rb"\x93NUMPY": ".npy",
    rb"PAR1\x15": ".parquet",
    rb"ARROW1\0\0|\xff{4}..\0\0\x10\0\0\0": ".arrow",
    rb"\x89HDF\r\n|MATLAB 7\.3": ".h5",
    rb"MATLAB 5": ".mat",
    rb"CDF[\x01\x02\x05]": ".nc",
    rb"(RIF[FX]|RF64)....WAVE": ".wav",
    rb"<stata_dta>": ".dta",
    rb'....\0{4}\{"': ".safetensors",
    rb"\x89PNG\r\n|\xff\xd8\xff[\xdb\xe0-\xef\xfe]": ".png",  # or JPEG
}
ALIASES = {
    **{".hdf5": ".h5", ".hdf": ".h5", ".nc4": ".h5"},
    **{".pq": ".parquet", ".feather": ".arrow", ".xlsm": ".xlsx", ".jpg": ".png", ".jpeg": ".png"},
}
TO_NPY = "load it with {}, and save the array with numpy.save"
TO_CSV = "export its table as CSV"
REFUSED = [  # what it is, its signature, its suffixes, and the remedy
    ("a Git LFS pointer", rb"version \S+git-lfs\S+\s", "", "run `git lfs pull` to get the data"),
    ("a GGUF model", rb"GGUF.\0\0", ".gguf", TO_NPY.format("the package gguf")),
    ("a pickle, which could run any code", rb"\x80[\x04\x05]\x95....\0{4}", ".pkl .pickle .joblib",
     "save its array as .npy"),
    ("a torch checkpoint, which could run any code", rb"PK\x03\x04.*/data\.pkl", ".pt .pth .ckpt",
     "save it as .safetensors or .npy"),
    ("an image that is neither PNG nor JPEG", rb"GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP", "",
     "convert it to PNG"),
    ("compressed audio or video", rb"fLaC.\0|OggS\0|ID3[\x02-\x04]\0|\0...ftyp|FORM....AIF", ".mp3",
     "convert it to WAV or .npy"),
    ("an older or OpenDocument workbook", rb"\xd0\xcf\x11\xe0", ".xls .ods", "save it as .xlsx"),
    ("an archive", rb"\x1f\x8b\x08|BZh.1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|.{257}ustar[\0 ]",
     ".gz .bz2 .xz .zst .zip .tar", "unpack it first"),
    ("JSON", rb'\s*(\[\s*)?\{\s*"', ".json .jsonl", "save it as CSV, Parquet or .npy"),
    ("a web page or XML", rb"(?i:\s*<(!doctype|html|\?xml))", "",
     "check the download, or " + TO_CSV),
    ("a database", rb"SQLite format 3\0|.{8}DUCK.\0", "", TO_CSV),
    ("an Avro or ORC table", rb"Obj\x01..avro", ".orc", "convert it to Parquet"),
    ("a file of R, SAS or SPSS", rb"RD[AXB][23]\n|\$FL[23]@", ".rds .sas7bdat .xpt", TO_CSV),
    ("a FITS file", rb"SIMPLE  = ", "", TO_NPY.format("astropy")),
    ("a GRIB or HDF4 file", rb"GRIB...[\x01\x02]|\x0e\x03\x13\x01", "", "convert it to netCDF"),
    ("a NIfTI or DICOM scan", rb".{344}n[+i]1\0|.{128}DICM\x02", "",
     TO_NPY.format("nibabel or pydicom")),
    ("a point cloud", rb"ply\r?\nformat|LASF.{20}\x01|# \.PCD", "", TO_CSV),
    ("in Octave's binary format", rb"Octave-1-[LB]", "", octave.REMEDY),
    ("a faiss index", rb"I[xw][FP][2Ilq]..\0\0", "", TO_NPY.format("faiss.read_index")),
]  # fmt: skip
PAIR = r"(?:\d++|qid):[-+]?[\d.]++(?:[eE][-+]?\d++)?"
LIBSVM = re.compile(rf"(?:[-+\d.,eE]++(?:\s++|$))?((?:{PAIR}(?:\s++|$))*+)")
CLOCK = re.compile(r"([01]?\d|2[0-4]):[0-5]\d")


def format_of(path: Path) -> str:
    """The usual suffix of the file's format. Raises InputError for one that is never read."""
    if path.name.endswith(INDEX):
        return INDEX
    with path.open("rb") as file:
        head = file.read(HEAD)
        suffix = path.suffix.lower()
    for signature, found in READ.items():
        if re.match(signature, head, re.S):
            return found
    if head.startswith(b"PK\x03\x04"):
        suffix = _zipped(path) or suffix
    by_signature = [each for each in REFUSED if re.match(each[1], head, re.S)]
    by_suffix = [each for each in REFUSED if suffix in each[2].split()]
    refused = by_signature + by_suffix
    if refused:
        what, _, _, remedy = refused[0]
        raise InputError(f"{path} is {what}. Such files are not read; {remedy}")
    return _of_text(path) or ALIASES.get(suffix, suffix)


def _zipped(path: Path) -> str | None:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):  # its reader will say so
        return None
    if "xl/workbook.xml" in names:
        return ".xlsx"
    return ".npz" if all(name.endswith(".npy") for name in names) else ".zip"


def _of_text(path: Path) -> str | None:
    """The formats of text that are no plain tables."""
    try:
        start = next(chunks(path), "")
    except InputError:
        return None
    if octave.START.match(start):
        octave.check_is_one_matrix(path)
        return ".txt"
    if start.lower().startswith("%%matrixmarket"):
        return ".mtx"
    if re.match(r"(?:\s*+%.*+)*+\s*+@relation\s", start, re.I):
        return ".arff"
    lines = [
        line.partition("#")[0].strip() for line in start.split("\n", FIRST_LINES)[:FIRST_LINES]
    ]
    rows = [found[1].split() for line in lines if (found := LIBSVM.fullmatch(line))]
    is_times = all(len(row) <= 2 and all(map(CLOCK.fullmatch, row)) for row in rows)
    return ".libsvm" if 2 * len(rows) > len(lines) and not is_times else None
