"""Own layouts and path losses, from the command line to the store and the export."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat
from scipy.spatial.distance import cdist

import cfpipe
from cfpipe.store.study import read_study

SITE = """
import numpy as np

def street(count, area_side_m, rng, y_m=100.0):
    return np.column_stack([rng.uniform(0, area_side_m, count), np.full(count, y_m)])

def linear(distance_m, ap_positions_m, rng, per_m=0.1):
    return 80 + per_m * distance_m + ap_positions_m[:, :1] / 100
"""


@pytest.fixture(autouse=True)
def site(here):
    Path("my_site.py").write_text(SITE)


def first(*overrides, **groups):
    return next(cfpipe.drops(*overrides, **groups))


def test_a_function_goes_by_name_by_yaml_or_by_keyword():
    def street(count, area_side_m, rng):
        return np.column_stack([rng.uniform(0, area_side_m, count), np.full(count, 7)])

    Path("conf/user_layout").mkdir(parents=True)
    Path("conf/user_layout/road.yaml").write_text("_target_: my_site.street\ny_m: 7\n")
    Path("conf/scenario").mkdir()
    Path("conf/scenario/town.yaml").write_text(
        "# @package _global_\ndefaults:\n  - paper@scenario\n  - override /user_layout: road\n  - _self_\n"
    )
    named = first("user_layout=my_site.street", "user_layout.y_m=7")
    assert (named.user_positions_m[:, 1] == 7).all()
    for other in (first("user_layout=road"), first("scenario=town"), first(user_layout=street)):
        assert_array_equal(other.gain, named.gain)


def test_the_scenarios_shadowing_is_added_to_an_own_loss():
    setup = ("scenario=book", "scenario.L=1", "scenario.wrap_around=false")
    drop = first(*setup, "path_loss=my_site.linear", "path_loss.per_m=0.05")
    shadowing = 10 * np.log10(first(*setup).gain / first(*setup, "scenario.shadowing_db=0").gain)
    loss = 80 + 0.05 * cdist(drop.ap_positions_m, drop.user_positions_m) + drop.ap_positions_m[:, :1] / 100
    assert_allclose(10 * np.log10(drop.gain), 20 + 93.9649 - loss + shadowing, atol=1e-3)


def test_global_randomness_repeats_and_writing_into_arguments_harms_nothing():
    def careless(distance_m, user_positions_m):
        user_positions_m[:] = 0
        return 100 + np.random.rand(*distance_m.shape)  # noqa: NPY002

    drop = first(path_loss=careless)
    assert_array_equal(drop.gain, first(path_loss=careless).gain)
    assert_array_equal(drop.user_positions_m, first().user_positions_m)


@pytest.mark.parametrize(
    ("group", "function", "message"),
    [
        ("ap_layout", lambda n, side, rng: np.ones((2, n)), "shape (2, 50)"),
        ("ap_layout", lambda n, side, rng: np.full((n, 2), -1), "outside the area"),
        ("ap_layout", lambda n, side, rng: np.ones(n, complex), "holds complex128"),
        ("user_layout", lambda n, side: 0, "must take (count, area_side_m, rng)"),
        ("user_layout", lambda n, side, rng: 1 / 0, "ZeroDivisionError"),
        ("path_loss", lambda d: None, "it is None"),
        ("path_loss", lambda d: d * np.nan, "is NaN"),
        ("path_loss", lambda d: -30 - 35 * np.log10(d), "looks like a gain"),
        ("path_loss", lambda d: d**-3.5, "looks linear"),
        ("path_loss", lambda d: 1e3 * d**3.5, "looks linear"),
        ("path_loss", lambda d, exponent: d, "path_loss.exponent has no default"),
    ],
)
def test_a_mistake_is_named_before_any_work(group, function, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        cfpipe.sweep(**{group: function})
    assert not Path("multirun").exists()


def test_code_and_files_belong_to_the_drops(stored):
    Path("aps.csv").write_text("x,y\n" + "".join(f"{40 * n},9\n" for n in range(12)))
    setup = "user_layout=my_site.street ap_layout=file ap_layout.path=aps.csv method=f_ppc"
    seen = []
    for name, addition in [("aps.csv", ""), ("aps.csv", "5,5\n"), ("my_site.py", "# edited\n")]:
        Path(name).write_text(Path(name).read_text() + addition)
        (point,) = read_study(stored(setup)).points
        seen.append(point.parts)
    assert (len({parts.drops for parts in seen}), len({parts.method for parts in seen})) == (3, 1)
    assert point.summary["title"].endswith(
        "(mr, ap_layout=file, ap_layout.path=aps.csv, user_layout=my_site.street, user_layout.y_m=100, M=12, drops=10)"
    )


def test_export_has_positions_and_direct_paths_while_the_code_is_unchanged(stored, command):
    stored("user_layout=my_site.street scenario.rician_k_db=3 scenario.L=2 method=dcc")
    command("export", "s", "out.mat", "--with-drops")
    point = loadmat("out.mat", simplify_cells=True)["points"]
    assert point["ap_positions_m"].shape == (12, 2, 10)
    assert (point["user_positions_m"][:, 1] == 100).all()
    gain, direct = point["gain_over_noise"][..., 2] * 100, point["line_of_sight"][..., 2]
    drop = cfpipe.Drop(gain=gain, line_of_sight=direct, L=2, tau_p=3, tau_c=200)
    allocation = cfpipe.Allocation(*(point[key][..., 2] for key in ("pilot", "serves", "pilot_power", "data_power")))
    assert_allclose(cfpipe.spectral_efficiency(drop, allocation), point["se"][:, 2], rtol=1e-10)

    Path("my_site.py").write_text(SITE + "open('ran', 'w').close()")
    assert "module my_site has changed" in command("export", "s", "b.mat", "--with-drops", status=2).stderr
    assert not Path("ran").exists()
    Path("my_site.py").unlink()
    assert "my_site.py is not in the working folder" in command("export", "s", "b.mat", "--with-drops", status=2).stderr


def test_exported_positions_read_back_give_the_same_drop(stored, command):
    stored("user_layout=hotspots method=f_ppc")
    command("export", "s", "out.csv", "--with-drops")
    path = next(Path("out_drops").glob("*/user_positions_m_0.csv"))
    read_back = first("scenario.K=6", "user_layout=file", f"user_layout.path={path.as_posix()}")
    assert_array_equal(read_back.gain, first("scenario.K=6", "user_layout=hotspots").gain)


def test_the_site_in_the_docs_runs():
    page = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text(encoding="utf-8")
    Path("conf/scenario").mkdir(parents=True)
    for path, language in (("my_site.py", "python"), ("conf/scenario/site.yaml", "yaml")):
        Path(path).write_text(page.partition(f"```{language}\n")[2].partition("```")[0])
    drop = first("scenario=site", "user_layout=my_site.street", "path_loss.exponent=2", "scenario.shadowing_db=0")
    assert set(drop.ap_positions_m.ravel()) == {10, 30, 50, 70}
    loss = 40 + 10 * np.log10(cdist(drop.ap_positions_m, drop.user_positions_m) ** 2 + 4)
    assert_allclose(10 * np.log10(drop.gain), 20 + 91.9649 - loss, atol=1e-3)
