import io
import pickle
from itertools import permutations
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from cfpipe import simulate
from cfpipe.support import limits
from cfpipe.support.errors import InputError
from tests.readers.saved import DB, NOISE_DBM, SNR, gains, opened, text

CLEAN = "".join(",".join(map(str, row)) + "\n" for row in DB)
LINES = CLEAN.splitlines()


def labelled(header, label):
    return header + "\n" + "".join(f"{label(i)},{line}\n" for i, line in enumerate(LINES))


SAME = {
    "clean": CLEAN,
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "CRLF and blank lines": "\r\n" + CLEAN.replace("\n", "\r\n\r\n"),
    "spaces": CLEAN.replace(",", "   "),
    "title rows": "Gains, measured in the hall\n\nIn dB\n" + CLEAN,
    "header": "u1,u2,u3,u4\n" + CLEAN,
    "header and named rows": labelled("ap,u1,u2,u3,u4", lambda i: f"AP {i}"),
    "header and index": labelled(",u1,u2,u3,u4", str),
    "quotes": "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in DB),
    "typographic minus": CLEAN.replace("-", "−"),
    "comment": "# saved by numpy\n" + CLEAN,
    "trailing commas": CLEAN.replace("\n", ",\n"),
}
REFUSED = {
    "": "no numbers",
    "0,1,2,3\n" + CLEAN: "may be a header or data; set scenario.header",
    "".join(f"{i},{line}\n" for i, line in enumerate(LINES)): "may be an index or data; set scenario.index",
    CLEAN + "-90.5,-91.5\n": "line 6 .* has 2 cells, where the others have 4",
    CLEAN + "-90.5,x,-91.5,-92.5\n": "line 6, column 2: 'x' is not a number",
    CLEAN + "-90.5,inf,-91.5,-92.5\n": "inf",
    labelled("ap,u1,u2,u3,u4", lambda i: "Total" if i == 4 else f"AP {i}"): "the row named Total",
    CLEAN.replace("\n", "\n,,,\n", 1): "only empty cells",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_csv_as_people_save_it(here, content):
    assert_allclose(gains(content), SNR, rtol=1e-6)


@pytest.mark.parametrize(("content", "message"), REFUSED.items(), ids=REFUSED.values())
def test_what_is_unclear_or_broken_is_named(here, content, message):
    with pytest.raises(InputError, match=message):
        gains(content)


def test_measurements_with_numbered_aps_extra_columns_and_a_floor_value(here):
    rows = np.where(DB < -115, -200, DB).T
    content = "11,12,13,14,15,x,floor\n" + "".join(",".join(map(str, row)) + ",3.5,1\n" for row in rows)
    found = gains(content, axes=["users", "aps"], missing=-200, ignore_columns=["x", "floor"], header=True)
    assert_allclose(found, SNR * (DB >= -115), rtol=1e-6)


@pytest.mark.parametrize("cell", ["", "NaN", "-Inf", "#N/A"])
def test_not_heard(here, cell):
    assert_allclose(gains(CLEAN.replace(str(DB[1, 1]), cell)), SNR * (DB[1, 1] != DB), rtol=1e-6)


IN_UNIT = {
    "db": DB,
    "linear": 10 ** (DB / 10),
    "db_over_noise": DB - NOISE_DBM,
    "linear_over_noise": 10 ** ((DB - NOISE_DBM) / 10),
    "dbm": DB + 20,
    "loss_db": -DB,
    "snr_db": DB + 20 - NOISE_DBM,
    "snr_linear": SNR,
}
APART_BY_THE_POWER = [{"db", "dbm"}, {"db_over_noise", "snr_db"}, {"linear_over_noise", "snr_linear"}]


@pytest.mark.parametrize("unit", IN_UNIT)
def test_every_unit_gives_the_same_snr(here, unit):
    np.save("g.npy", IN_UNIT[unit])
    file = opened("g.npy", unit).file
    assert_allclose(file.snr[0], SNR, rtol=1e-6)
    assert not file.warnings


@pytest.mark.parametrize(
    ("real", "stated"),
    [pair for pair in permutations(IN_UNIT, 2) if set(pair) not in APART_BY_THE_POWER],
)
def test_a_wrong_unit_is_refused_or_warned_of_with_the_likely_one(here, real, stated):
    np.save("g.npy", IN_UNIT[real])
    try:
        message = " ".join(opened("g.npy", stated).file.warnings)
    except InputError as error:
        message = str(error)
    advised = set(message.partition("The likely unit is ")[2].partition(".")[0].split(" or "))
    assert real in advised
    assert advised == {real} or advised in APART_BY_THE_POWER


PLACES = np.array([[2.5, 3], [14, 9.5], [23.5, 12], [31, 6]])
MEASURED = np.c_[DB.T + 20, PLACES]


@pytest.mark.parametrize(
    ("content", "unit", "message"),
    [
        (b"a,b,c,d,e,x,y\n" + text(MEASURED), "dbm", "do not fit dbm are x, y;"),
        (text(MEASURED), "dbm", "do not fit dbm are 6, 7;"),
        (text(np.c_[10 ** (DB.T / 10), PLACES]), "linear", "do not fit linear are 6, 7;"),
        (text(MEASURED), "linear", "is negative"),
        (b"name,x,y\n" + text(np.c_[list("abcd"), PLACES]), "snr_db", "positions .* ap_layout=file"),
        (b"id,lat,lon\n" + text(np.c_[list("1234"), PLACES]), "db", "positions .* ap_layout=file"),
        (text(PLACES), "db", "positions.* ap_layout=file"),
        (text(PLACES.T), "db", "positions.* ap_layout=file"),
        (text(np.c_[PLACES, PLACES[:, 0] + 0.25, [3.0] * 4]), "db", "positions.* ap_layout=file"),
        (b"x,y,range\n" + text(np.c_[PLACES, PLACES[::-1, 0]]), "db", "columns x, y look like positions"),
        (text(-DB / 5), "db", "cannot be in"),  # as an SNR or loss, all links would be nearly equal
        (text(np.c_[DB.T + 100, PLACES / 10 + 50]), "linear", "is negative"),  # two columns lie far from the rest
        (b"12.5\n", "db", "cannot be in"),
    ],
)
def test_what_is_not_gains_gets_no_unit_advised(here, content, unit, message):
    with pytest.raises(InputError, match=message) as refusal:
        gains(content, unit=unit)
    assert "likely unit" not in str(refusal.value)


def test_columns_that_could_be_gains_are_warned_of_and_dropped_by_number(here):
    assert_allclose(gains(text(MEASURED), unit="dbm", ignore_columns=[6, 7]), SNR.T, rtol=1e-6)
    assert "do not fit dbm are 6;" in opened("g.csv", "dbm", ignore_columns=[7], max_power_mw=1e4).file.warnings[0]
    gains(b"a,b,c,d,e,x,y\n" + text(np.c_[IN_UNIT["snr_db"].T, PLACES]), unit="snr_db")
    assert "named x, y was read as gains" in opened("g.csv", "snr_db").file.warnings[0]
    with pytest.raises(InputError, match="no column 2"):
        gains("11,12,13,14\n" + CLEAN, header=True, ignore_columns=[2])


def test_an_infinite_loss_is_not_heard_and_such_users_are_counted(here):
    loss = np.where([True, False, True, True], -DB, np.inf)
    assert_allclose(gains(text(loss), unit="loss_db"), SNR * [1, 0, 1, 1], rtol=1e-6)
    assert "no AP hears 1 of the 4 users" in opened("g.csv", "loss_db").file.description


def test_drops_that_may_come_first_are_warned_of(here):
    drops = DB + np.random.default_rng(1).normal(0, 2, (30, 5, 4))
    savemat("g.mat", {"first": drops, "last": drops.transpose(1, 2, 0)})
    np.save("g.npy", np.random.default_rng(1).uniform(-125, -85, (30, 5, 4)))
    for file in (opened("g.mat", variable="first").file, opened("g.npy").file):
        assert "scenario.axes=[drops,aps,users]" in file.warnings[0]
    assert not opened("g.mat", variable="last").file.warnings
    assert not opened("g.npy", axes=["drops", "aps", "users"]).file.warnings


def test_a_grid_of_places_is_merged_into_users(here):
    np.save("g.npy", DB.reshape(5, 2, 2).transpose(1, 0, 2))
    assert_allclose(opened("g.npy", axes=["users", "aps", "users"]).drop(0, 7).gain, SNR, rtol=1e-6)


def save_v73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file.create_dataset(name, data=array.T).attrs["MATLAB_class"] = np.bytes_("double")


@pytest.mark.parametrize(
    "save", [lambda p, **a: savemat(p, a), lambda p, **a: np.savez(p, **a), save_v73], ids=["v5", "npz", "v7.3"]
)
def test_binary_files_give_a_drop_per_slice_and_list_their_variables(here, save):
    save("g.npz", beta=np.stack([DB, DB - 10, DB - 20], axis=-1), other=DB)
    with pytest.raises(InputError, match=r"scenario.variable .* beta \(5×4×3\), other \(5×4\)"):
        opened("g.npz")
    assert_allclose(opened("g.npz", variable="beta").drop(0, 2).gain, SNR / 100, rtol=1e-6)


def test_a_matrix_in_a_struct_or_cell(here):
    cell = np.empty((1, 2), object)
    cell[0] = [DB - 10, DB]
    savemat("g.mat", {"setup": {"beta": DB, "note": "text"}, "runs": cell})
    for variable in ("setup.beta", "runs.2"):
        assert_allclose(opened("g.mat", variable=variable).drop(0, 0).gain, SNR, rtol=1e-6)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_nothing_is_unpickled(here):
    np.save("objects.npy", np.array([[Trap()] * 2] * 2))
    Path("pickle.npy").write_bytes(pickle.dumps(Trap()))
    for name in ("objects.npy", "pickle.npy"):
        with pytest.raises(InputError, match="never loaded"):
            opened(name)
    assert not Path("unpickled").exists()


def test_a_cut_file_and_a_huge_one_are_refused(here):
    content = io.BytesIO()
    np.save(content, DB)
    with pytest.raises(InputError, match="damaged or cut short"):
        gains(content.getvalue()[:-9])
    with pytest.raises(InputError, match="the limit is 50,000,000"):
        gains(content.getvalue().replace(b"(5, 4), }        ", b"(50000, 40000), }"))
    with Path("big.csv").open("wb") as stream:
        stream.truncate(limits.MAX_TEXT_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 50,000,000"):
        opened("big.csv")


def test_fewer_users_are_sampled_per_drop(here):
    np.save("g.npy", DB)
    whole, sampled = opened("g.npy").drop(0, 0).gain, opened("g.npy", K=2)
    chosen = [tuple(np.flatnonzero(np.isin(whole[0], sampled.drop(0, index).gain[0]))) for index in range(60)]
    assert len(set(chosen)) == 6
    assert_array_equal(sampled.drop(0, 5).gain, whole[:, chosen[5]])


def test_fewer_aps_are_sampled_per_drop(here):
    np.save("g.npy", DB)
    whole, sampled = opened("g.npy").drop(0, 0).gain, opened("g.npy", M=2)
    chosen = [tuple(np.flatnonzero(np.isin(whole[:, 0], sampled.drop(0, index).gain[:, 0]))) for index in range(99)]
    assert len(set(chosen)) == 10
    assert_array_equal(sampled.drop(0, 5).gain, whole[list(chosen[5])])
    assert "each drop samples 2 of the APs" in sampled.file.description
    assert "set scenario.axes" in opened("g.npy", M=4).file.warnings[0]


def test_the_command_says_what_it_read_and_what_it_lacks(quick):
    np.save("g.npy", np.stack([DB] * 3, axis=-1))
    file = ("scenario=file", "scenario.path=g.npy")
    assert "Set scenario.unit" in quick(*file, status=2).stderr
    assert "the file holds 3" in quick(*file, "scenario.unit=db", status=2).stderr
    assert "needs the positions" in quick(*file, "scenario.unit=db", "association=nearest", status=2).stderr
    snr = f"SNR from {10 * np.log10(SNR.min()):.1f} to {10 * np.log10(SNR.max()):.1f} dB"
    assert f"5 APs, 4 users, 3 drops; {snr}" in quick(*file, "scenario.unit=db", "drops=3").stderr
    assert simulate(*file, "scenario.unit=db", "scenario.axes=[aps,users,drops]", "n_jobs=2")["drop"].nunique() == 3


def test_one_matrix_gives_drops_with_fresh_pilots(here):
    np.save("g.npy", DB)
    table = simulate(
        "scenario=file", "scenario.path=g.npy", "scenario.unit=db", "scenario.tau_p=2", "drops=9", "n_jobs=1"
    )
    assert table.groupby("drop").pilot.agg(tuple).nunique() > 3
