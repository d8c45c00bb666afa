from dataclasses import replace

import numpy as np
import pytest

from cfpipe import Allocation, Drop

DROP = Drop(gain=np.ones((2, 3)), L=2, tau_p=1, tau_c=10)
ALLOCATION = Allocation([0, 0, 0], [[1, 1, 0], [1, 1, 1]], [1, 1, 1], [1, 1, 1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"line_of_sight": np.ones((2, 3))}, r"line_of_sight must have shape \(2, 3, 2\)"),
        ({"line_of_sight": np.full((2, 3, 2), 1.01j)}, "squared norm of line_of_sight"),
        ({"line_of_sight": np.full((2, 3, 2), np.nan)}, "is NaN"),
        *(
            ({"ap_power_ratio": ratio}, "ap_power_ratio must be a finite number")
            for ratio in (0, np.nan, np.inf, "2", True)
        ),
    ],
)
def test_an_impossible_direct_path_or_power_ratio_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        replace(DROP, **change)


@pytest.mark.parametrize(
    ("ap_power", "message"),
    [
        (np.zeros((3, 2)), r"ap_power must have shape \(2, 3\)"),
        ([[0.5, 0.5, 0], [0.5, 0.5, 0.25]], "AP 1 spend 1.25 times its maximum"),
        ([[0.5, 0, 0.1], [0, 0, 0]], "AP 0 power for user 2, whom it does not serve"),
        ([[0.5, -0.1, 0], [0, 0, 0]], r"entry \[0, 1\] is -0.1"),
        ([[0.5, np.nan, 0], [0, 0, 0]], "is NaN"),
    ],
)
def test_impossible_ap_powers_are_refused(ap_power, message):
    with pytest.raises(ValueError, match=message):
        ALLOCATION.replace(ap_power=ap_power)


def test_shares_that_exceed_the_whole_by_rounding_pass_and_are_frozen():
    allocation = ALLOCATION.replace(ap_power=ALLOCATION.serves * np.float32(1 / 3))
    drop = replace(DROP, line_of_sight=np.full((2, 3, 2), 1 + 1e-15))
    assert not allocation.ap_power.flags.writeable
    assert not drop.line_of_sight.flags.writeable


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pilot": [0, 1, 2]}, "serves must have shape"),
        ({"pilot": [0, 1, 2], "serves": np.ones((1, 3)), "ap_power": None}, "pilot_power must have shape"),
        ({"serves": [[1, 0]]}, "whom it does not serve"),
        ({"data_power": [np.nan, 1]}, "is NaN"),
    ],
)
def test_replace_holds_the_new_fields_against_the_old(changes, message):
    allocation = Allocation([0, 1], [[1, 1]], [1, 1], [1, 1], ap_power=[[0.5, 0.5]])
    with pytest.raises(ValueError, match=message):
        allocation.replace(**changes)
    with pytest.raises(TypeError, match="Did you mean pilot_power"):
        allocation.replace(pilotpower=[1, 1])
