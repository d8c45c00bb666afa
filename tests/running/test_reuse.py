from pathlib import Path

import pandas as pd
import pytest

import cfpipe
from cfpipe import simulation
from cfpipe.config import planned_point
from tests.processes import stored_bytes

COUNTING = """
def step(drop, allocation):
    with open("calls.txt", "a") as calls:
        print(drop.index, file=calls)
    return allocation.replace(pilot_power=drop.rng("own").random(drop.K), metrics={"n": 1, "trace": [drop.index, 2]})
"""
MINE = "method=f_ppc pilot_power=mine.step"


def calls():
    found = list(map(int, Path("calls.txt").read_text().split()))
    Path("calls.txt").write_text("")
    return found


@pytest.fixture(autouse=True)
def step(here):
    Path("mine.py").write_text(COUNTING)


@pytest.mark.parametrize(
    ("second", "simulated"),
    [
        ("drops=13", [10, 11, 12]),
        ("drops=4", []),
        ("method.label=New", []),
        ("method=mse_ppc", []),
        ("seed=1", range(10)),
    ],
)
def test_only_what_is_new_is_simulated_and_the_bytes_are_those_of_a_run_alone(stored, second, simulated):
    stored(MINE)
    calls()
    stored(f"{MINE} {second}")
    assert calls() == list(simulated)
    (alone,) = stored(f"{MINE} {second}", "alone").glob("K*")
    assert stored_bytes(Path("s", alone.name)) == stored_bytes(alone)


def test_drops_of_an_older_step_are_not_reused(stored):
    stored(MINE)
    calls()
    Path("mine.py").write_text(COUNTING.replace("own", "other"))
    stored(f"{MINE} drops=11")
    assert calls() == list(range(11))


def test_tables_and_figures_show_a_method_once_with_its_most_drops_and_newest_label(quick):
    quick("method=f_ppc", "drops=5,14")
    shown = quick("method=f_ppc", "method.label=Plain", "drops=12").stdout
    assert pd.read_csv("multirun/s/summary.csv").drops.tolist() == [5, 12, 14]
    se = cfpipe.load("multirun/s").query("drops == 14").se
    assert f"Plain {se.mean():.3f}" in " ".join(shown.split())
    assert "F-PPC" not in shown
    (line,) = cfpipe.plot("multirun/s").axes[0].lines
    assert (line.get_label(), line.get_xdata()[200]) == ("Plain", pytest.approx(se.median()))
    (line,) = cfpipe.plot("multirun/s", x="drops").axes[0].lines
    assert line.get_xdata().tolist() == [5, 12, 14]


def test_a_twin_from_an_older_simulator_is_neither_reused_nor_shown(stored, monkeypatch):
    stored(MINE)
    calls()
    for module in (simulation, planned_point):
        monkeypatch.setattr(module, "simulator_hash", lambda: "edited")
    study = stored(f"{MINE} drops=3")
    assert calls() == [0, 1, 2]
    with pytest.warns(UserWarning, match="2 versions of the simulator"):
        se, figure = cfpipe.load(study).query("drops == 3").se, cfpipe.plot(study)
    assert figure.axes[0].lines[0].get_xdata()[200] == pytest.approx(se.median())


def test_reused_drops_keep_their_times(stored):
    stored(MINE)
    times = cfpipe.summarize(stored(f"{MINE} method.label=New"), "method_ms").value
    assert times[0] == times[1] > 0
