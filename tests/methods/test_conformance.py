"""What every step must do, on ordinary drops and on degenerate ones."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from cfpipe import spectral_efficiency
from cfpipe.methods.catalogue import STEPS
from cfpipe.methods.method import first_allocation
from cfpipe.receivers.closed_form.network import CLOSED_FORMS
from cfpipe.support.defaults import packaged_choices
from tests.cases import CENTRALISED, PRECODERS, apply, fitted, random_case, scenario

UPLINK_GROUPS = [group for group in STEPS if group != "ap_power"]
ALL_STEPS = [f"{group}={name}" for group in UPLINK_GROUPS for name in STEPS[group]]
FIELDS = ("pilot", "serves", "pilot_power", "data_power")
OWN_FIELDS = dict(zip(UPLINK_GROUPS, ([field] for field in FIELDS), strict=True))
ALSO_CHANGES = {"data_power=joint": ["pilot_power"]}
SIZES = [
    {"M": 12, "K": 8, "tau_p": 3},
    {"M": 1, "K": 1, "tau_p": 1},
    {"M": 1, "K": 5, "tau_p": 2},
    {"M": 6, "K": 1},
    {"M": 3, "K": 9, "tau_p": 1, "L": 2, "fading": "local_scattering"},
    {"M": 5, "K": 3, "tau_p": 7, "L": 4},
]


def drops():
    for size in SIZES:
        drop = scenario(**size).drop(1, 2)
        yield drop, first_allocation(drop)
    drop, allocation = scenario(**SIZES[0]).drop(1, 3), random_case(0, M=12, K=8, tau_p=3)[1]
    users = np.arange(8)
    unheard = drop.gain * (users != 0) * (np.arange(12) != 1)[:, None] * (drop.gain > np.median(drop.gain))
    yield replace(drop, gain=unheard), allocation
    yield replace(drop, gain=0 * drop.gain), allocation
    yield replace(drop, gain=np.ones((12, 8))), first_allocation(drop)
    yield drop, allocation.replace(serves=allocation.serves & (users != 1), pilot_power=users > 2, data_power=users < 6)


def test_every_step_has_a_config_and_every_config_a_step():
    assert {group: sorted(steps) for group, steps in STEPS.items()} == {g: packaged_choices(g) for g in STEPS}


@pytest.mark.parametrize("receiver", CLOSED_FORMS)
@pytest.mark.parametrize("step", ALL_STEPS)
def test_step_is_repeatable_valid_and_changes_only_its_own_part(step, receiver):
    may_change = [*OWN_FIELDS[step.partition("=")[0]], *ALSO_CHANGES.get(step, [])]
    for drop, before in drops():
        after, again = (apply(step, drop, before, receiver) for _ in range(2))
        for field in FIELDS:
            assert_array_equal(getattr(after, field), getattr(again if field in may_change else before, field))
        se = spectral_efficiency(drop, after, receiver)
        assert np.isfinite(se).all()
        assert (se >= 0).all()
        assert after.converged


@pytest.mark.filterwarnings("ignore:Some users' APs have fewer antennas")
@pytest.mark.parametrize(
    ("name", "receiver"),
    [(n, r) for n in STEPS["ap_power"] for r in PRECODERS if n != "by_estimate" or r not in CENTRALISED],
)
def test_ap_power_is_repeatable_valid_and_gives_nothing_to_the_unheard(name, receiver):
    for drop, before in drops():
        drop = fitted(drop, receiver)
        after, again = (apply(f"ap_power={name}", replace(drop), before, receiver) for _ in range(2))
        assert_array_equal(after.ap_power, again.ap_power)
        for field in FIELDS:
            assert_array_equal(getattr(after, field), getattr(before, field))
        assert not after.ap_power[:, ~drop.gain.any(axis=0)].any()
        se = spectral_efficiency(drop, after, receiver, link="downlink")
        reachable = (before.serves * drop.gain * before.pilot_power).any(axis=0)
        reachable &= (before.data_power > 0) | ("mmse" not in receiver and "rzf" not in receiver)
        assert np.isfinite(se).all()
        assert not se[~reachable].any()
        assert name in ("sum_se", "energy_efficiency") or (se[reachable] > 0).all()
        assert after.converged


@given(
    steps=st.tuples(*(st.sampled_from([f"{group}={name}" for name in STEPS[group]]) for group in UPLINK_GROUPS)),
    size=st.sampled_from(SIZES),
    receiver=st.sampled_from(CLOSED_FORMS),
)
def test_any_step_combines_with_any_other(steps, size, receiver):
    drop, allocation = scenario(**size).drop(0, 0), None
    for step in steps:
        allocation = apply(step, drop, allocation, receiver)
    assert allocation.serves.any(axis=0).all()
    assert spectral_efficiency(drop, allocation, receiver).sum() > 0
