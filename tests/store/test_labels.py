from pathlib import Path

import pytest

import cfpipe

pytestmark = pytest.mark.filterwarnings("ignore:The points were made with 2 versions")


def labels(study):
    return cfpipe.load(study).groupby("label").size().to_dict()


def write_step(parameters, power):
    Path("mine.py").write_text(f"def step(drop, a{parameters}):\n    return a.replace(pilot_power=[{power}] * drop.K)")


def test_a_step_that_gains_a_parameter_gets_another_label(stored):
    write_step("", 0.5)
    stored("method=f_ppc pilot_power=mine.step")
    write_step(", level=0.25", "level")
    table = cfpipe.load(stored("method=f_ppc pilot_power=mine.step"))
    assert sorted(table.groupby("label").pilot_power.agg(set), key=min) == [{0.25}, {0.5}]


def test_two_versions_of_a_step_never_make_one_curve(stored):
    write_step("", 0.5)
    stored("method=f_ppc pilot_power=mine.step scenario.K=4,5")
    write_step("", 0.25)
    figure = cfpipe.plot(stored("method=f_ppc pilot_power=mine.step scenario.K=6,7"), x="scenario.K")
    assert [line.get_xdata().tolist() for line in figure.axes[0].lines] == [[4, 5], [6, 7]]


def test_one_label_given_to_two_methods_is_told_apart(stored):
    assert labels(stored("method=f_ppc method.label=Mine association=all,strongest")) == {
        "Mine, association=all": 60,
        "Mine, association=strongest": 60,
    }


def test_long_lists_that_start_alike_are_told_apart(stored):
    start = ",".join(["0.123456"] * 5)
    assert len(labels(stored(f"method=wsrm_ppc pilot_power.weights=[{start},1],[{start},2]"))) == 2


def test_a_whole_number_typed_for_a_float_is_the_same_method(stored):
    write_step(", level=1.0", "level")
    stored("method=f_ppc pilot_power=mine.step")
    figure = cfpipe.plot(stored("method=f_ppc pilot_power=mine.step pilot_power.level=0.5,1"), x="pilot_power.level")
    assert [line.get_xdata().tolist() for line in figure.axes[0].lines] == [[0.5, 1]]
