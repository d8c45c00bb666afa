"""How steps are put together."""

from pathlib import Path

import pytest

from cfpipe.methods.method import make_step
from cfpipe.own.functions import find_own_function
from cfpipe.receivers.catalogue import Scoring
from tests.cases import method, scenario


@pytest.mark.parametrize(
    ("receiver", "fading", "L", "stands_in"),
    [
        ("mr", "iid", 2, False),
        ("mr_lsfd", "local_scattering", 1, False),
        ("printed", "local_scattering", 2, False),
        ("mr", "local_scattering", 2, True),
        ("mr_lsfd", "local_scattering", 2, True),
        ("l_mmse", "iid", 1, True),
    ],
)
def test_stand_ins_are_the_steps_that_optimise_what_does_not_score(receiver, fading, L, stands_in):
    steps = method("pilots=greedy", "association=dcc", "pilot_power=wsrm", "data_power=joint", receiver=receiver)
    expected = ["pilots=greedy", "pilot_power=wsrm", "data_power=joint"]
    assert steps.stand_ins(scenario(fading=fading, L=L)) == expected * stands_in


@pytest.mark.parametrize(("receiver", "told"), [("mr", "mr"), ("printed", "printed"), ("p_mmse", "mr_lsfd")])
def test_an_own_step_is_told_a_closed_form(here, receiver, told):
    Path("mine.py").write_text("def step(drop, a, receiver, scoring=1): return a.replace(metrics={receiver: scoring})")
    own = method(make_step("pilots", "mine.step", find_own_function("mine.step"), {}, None, Scoring(receiver, {})))
    assert own.allocate(scenario().drop(0, 0)).metrics == {told: 1}
    assert own.stand_ins(scenario()) == ["pilots=mine.step"] * (receiver != told)
