import gzip
import pickle
import signal
import struct
import time
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cfpipe.readers import isolated
from cfpipe.readers.matlab import v5_variables
from cfpipe.support import limits
from cfpipe.support.child_process import ChildDiedError
from cfpipe.support.errors import InputError
from tests.readers.saved import DB, SAVE, SNR, gains, hdf5, mat, opened, text, xlsx, zipped

pytestmark = pytest.mark.usefixtures("here")
USERS = ["u1", "u2", "u3", "u4"]


@cache
def sample(kind):
    return SAVE[kind](DB)


@pytest.mark.parametrize("kind", SAVE)
def test_every_format_gives_the_same_gains(kind):
    assert_allclose(gains(sample(kind)), SNR, rtol=1e-6)


@pytest.mark.parametrize("kind", SAVE)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 2**32))
def test_a_cut_or_garbled_file_gives_a_result_or_one_line(monkeypatch, kind, seed):
    monkeypatch.setattr(isolated, "TIMEOUT_S", 2)
    rng, content = np.random.default_rng(seed), bytearray(sample(kind))
    if rng.random() < 0.3:
        del content[rng.integers(len(content)) :]
    else:
        for place in rng.integers(len(content), size=rng.choice([1, 3, 20])):
            content[place] = rng.integers(256)
    Path(f"{seed}.dat").write_bytes(content)
    try:
        gain = opened(f"{seed}.dat").drop(0, 0).gain
    except InputError as error:
        assert str(error).startswith(f"{seed}.dat") and str(error).isprintable()
    else:
        assert np.isfinite(gain).all() and gain.min() >= 0 and gain.any()


@pytest.mark.parametrize(("reader", "argument"), [(signal.raise_signal, signal.SIGSEGV), (time.sleep, 60)])
def test_a_reader_that_crashes_or_hangs_leaves_the_next_file_readable(monkeypatch, reader, argument):
    monkeypatch.setattr(isolated, "TIMEOUT_S", 0.1)
    with pytest.raises(ChildDiedError):
        isolated.call_isolated(reader, argument, size=0)
    assert isolated.call_isolated(len, b"abc", size=3) == 3


def test_the_working_folder_hides_no_module_from_the_reader(here, monkeypatch):
    Path("pickle.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(here)
    isolated._stop()
    assert_allclose(gains(sample("MAT v7")), SNR, rtol=1e-6)


UNREAD = {
    "Git LFS pointer.*git lfs pull": b"version https://git-lfs.github.com/spec/v1\noid sha256:4d7a21\nsize 12345\n",
    "DVC pointer.*dvc pull": b"outs:\n- md5: 4d7a21\n  size: 12345\n",
    "web page.*raw file": b"\n<!DOCTYPE html>\n<p>1 2",
    r"\.xls workbook.*\.xlsx or CSV": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    r"OpenDocument.*\.xlsx or CSV": zipped({"content.xml": b"", "mimetype": b""}),
    "PyTorch.*numpy.save": zipped({"g/data.pkl": b""}),
    "pickle.*numpy.save": gzip.compress(pickle.dumps(DB)),
    "Octave.*save -v7": b"# Created by Octave 8\n# name: g\n1 2\n",
    "zip archive of 2 files": zipped({"a.csv": b"1", "b.csv": b"2"}),
    "gzip file once unpacked": gzip.compress(gzip.compress(b"1")),
    "neither text nor.*CSV": bytes(range(256)),
    "differ in length": b"[[-90, -91], [-92]]",
}


@pytest.mark.parametrize("message", UNREAD)
def test_what_is_not_read_is_named_with_its_remedy(message):
    with pytest.raises(InputError, match=message):
        gains(UNREAD[message])


@pytest.mark.parametrize("kind", ["gzip", "bzip2", "zip", "xlsx", "xz of npy", "Parquet"])
def test_limits_hold_for_what_a_file_unpacks_to(monkeypatch, kind):
    content = SAVE[kind](np.tile(DB, (300, 5)))
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 150_000)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 150_000)
    if kind == "Parquet":  # read in another process, under the true limits
        content = pd.DataFrame({"a": np.zeros(10_000_001, np.int8)}).to_parquet()
    assert len(content) < 150_000
    with pytest.raises(InputError, match="more than the limit"):
        gains(content)


def test_a_compressed_struct_is_measured_before_it_is_loaded(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 50_000)
    with pytest.raises(InputError, match="variable s unpacks to more"):
        list(v5_variables(mat({"s": {"gain": np.zeros((100, 100))}}, do_compression=True)))


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def test_matlab_objects_are_passed_over():
    """A string, table or date is an array of class 17 with no shape: three names, and a matrix of references."""
    names = b"".join(element(1, name) for name in (b"note", b"MCOS", b"string"))
    string = element(14, element(6, struct.pack("<II", 17, 0)) + names + mat({"r": np.ones((6, 1), "u4")})[128:])
    content = mat({"beta": DB})
    assert_allclose(gains(content[:128] + string + content[128:]), SNR, rtol=1e-6)


def test_matrices_are_listed_before_many_scalars():
    with pytest.raises(InputError, match=r"variables: gain \(5×4\), row \(1×3\), a0 "):
        gains(mat({f"a{n}": n for n in range(40)} | {"row": [1, 2, 3], "gain": DB}))


def test_packed_and_missing_values_of_netcdf():
    stored = np.where(DB < -120, 9999, (DB + 100) * 100).round().astype("i2")
    content = hdf5(stored, scale_factor=[0.01], add_offset=[-100], _FillValue=[9999])
    assert_allclose(gains(content), SNR * (DB >= -120), rtol=1e-6)


def test_a_workbook_follows_the_rules_of_text():
    rows = [["Hall"], [], ["ap", *USERS, "x"], *([f"AP {m}", *row, 3.5] for m, row in enumerate(DB.tolist()))]
    rows[3][1], rows[4][2] = None, str(DB[1, 1]).replace("-", "−")
    content = xlsx(notes=[["none"]], hall=rows)
    with pytest.raises(InputError, match="one of its sheets: notes, hall"):
        gains(content)
    assert_allclose(gains(content, variable="hall", ignore_columns=["x"]), SNR * (DB[0, 0] != DB), rtol=1e-6)
    with pytest.raises(InputError, match="may be a header or data"):
        gains(xlsx(hall=[range(4), *DB.tolist()]))
    with pytest.raises(InputError, match="formula in B6 has no result"):
        gains(xlsx(hall=[*DB.tolist(), [-90, "=A1", -91, -92]]))


@pytest.mark.parametrize("index", [pd.Index([7, 3, 9, 4, 5]), pd.Index(list("abcde"), name="site")], ids=str)
def test_the_row_names_of_a_parquet_file_are_no_gains(index):
    content = pd.DataFrame(DB, index, USERS).assign(floor=2).to_parquet()
    assert_allclose(gains(content, ignore_columns=["floor"]), SNR, rtol=1e-6)


def test_links_in_any_order_with_gaps_and_drops():
    links = [(k * 5, "hall", DB[m, k] - 10 * n, m + 8, n) for n in (0, 1) for m, k in np.ndindex(DB.shape)]
    content = text([("UE id", "site", "gain", "AP", "drop"), *links[:0:-1]])
    assert_allclose(gains(content, ignore_columns=["site"]), SNR * (DB[0, 0] != DB), rtol=1e-6)
    assert_allclose(opened("g.csv").drop(0, 1).gain, SNR / 10, rtol=1e-6)
    assert_allclose(opened("g.csv", ignore_columns=[2]).drop(0, 1).gain, SNR / 10, rtol=1e-6)
    for options, message in (
        ({"ignore_columns": ["gain"]}, "'hall' is not a number"),
        ({"ignore_columns": ["site", "drop"]}, "lines 2 and 22 give the same link"),
        ({"ignore_columns": ["site"], "axes": ["users", "aps", "drops"]}, "leave out scenario.axes"),
    ):
        with pytest.raises(InputError, match=message):
            opened("g.csv", **options)


@pytest.mark.parametrize("header", [b"", b"tx,rx,gain\n"])
def test_links_under_no_clear_header_are_not_taken_for_a_matrix(header):
    with pytest.raises(InputError, match="seems to have a row per link"):
        gains(header + sample("a row per link").partition(b"\n")[2], unit="db_over_noise")
