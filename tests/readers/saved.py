"""One matrix of gains, and functions that save a matrix in each format."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from openpyxl import Workbook
from scipy.io import netcdf_file, savemat

from tests.cases import scenario

DB = np.random.default_rng(0).uniform(-125, -85, (5, 4)).round(2)
NOISE_DBM = -91.964887
SNR = 10 ** ((DB + 20 - NOISE_DBM) / 10)


def opened(path, unit="db", **options):
    return scenario("file", path=path, unit=unit, **options)


def gains(content, **options):
    Path("g.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return opened("g.csv", **options).drop(0, 0).gain


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def zipped(members):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

    return written(write)


def xlsx(**sheets):
    book = Workbook()  # its first sheet stays empty
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    return written(book.save)


def hdf5(values, name="gain", block=0, of_group=None, **attributes):
    def write(stream):
        with h5py.File(stream, "w", userblock_size=block) as file:
            dataset = file.create_dataset(name, data=values, compression="gzip")
            dataset.attrs.update(attributes)
            dataset.parent.attrs.update(of_group or {})

    return written(write)


def netcdf(values):
    stream = io.BytesIO()
    with netcdf_file(stream, "w") as file:
        for name, length in zip(("ap", "ue"), values.shape, strict=True):
            file.createDimension(name, length)
            file.createVariable(name, "i", (name,))[:] = range(length)
        file.createVariable("gain", "d", ("ap", "ue"))[:] = values
        file.flush()
        return stream.getvalue()


def mat(variables, **options):
    return written(lambda stream: savemat(stream, variables, **options))


SAVE = {
    "CSV": text,
    "a row per link": lambda a: text([("ap", "user", "gain"), *((m, k, a[m, k]) for m, k in np.ndindex(a.shape))]),
    "gzip": lambda a: gzip.compress(text(a), mtime=0),
    "bzip2": lambda a: bz2.compress(text(a)),
    "xz of npy": lambda a: lzma.compress(SAVE["npy"](a)),
    "zip": lambda a: zipped({"g.csv": text(a), "__MACOSX/._g.csv": b"\0"}),
    "npy": lambda a: written(lambda stream: np.save(stream, a)),
    "npz": lambda a: zipped({"gain.npy": SAVE["npy"](a)}),
    "JSON": lambda a: json.dumps({"note": "hall", "setup": {"gain": a.tolist(), "M": 5}}).encode(),
    "MAT v4": lambda a: mat({"gain": a}, format="4"),
    "MAT v6": lambda a: mat({"setup": {"gain": a, "note": "hall"}}),
    "MAT v7": lambda a: mat({"gain": a}, do_compression=True),
    "MAT v7.3": lambda a: hdf5(a.T, block=512, MATLAB_class=np.bytes_("double")),
    "HDF5": hdf5,
    "HDF5 of Octave": lambda a: hdf5(a.T, "gain/value", of_group={"OCTAVE_NEW_FORMAT": 1}),
    "NetCDF": netcdf,
    "xlsx": lambda a: xlsx(gains=a.tolist()),
    "Parquet": lambda a: pd.DataFrame(a).to_parquet(),
}
