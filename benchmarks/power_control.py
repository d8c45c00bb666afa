"""Print what power control for the true receiver gains and costs: python -m benchmarks.power_control"""

from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measuring import in_turns, simulation
from cfpipe import spectral_efficiency
from cfpipe.model import Drop

SETTING = "scenario=book scenario.M=40 scenario.K=16 scenario.tau_p=4 scenario.area_side_m=630 method=dcc"
DROPS = 3


def row(receiver: str, drop: Drop) -> list[float]:
    plain, max_min, sum_se = (
        simulation(f"{SETTING} receiver={receiver} data_power={step}").method for step in ("full", "max_min", "sum_se")
    )
    stand_in = simulation(f"{SETTING} receiver=mr_lsfd data_power=max_min").method
    allocations = plain.allocate(drop), stand_in.allocate(replace(drop, correlation=None)), max_min.allocate(drop)
    scoring, *steps = in_turns(
        partial(spectral_efficiency, drop, allocations[0], receiver),
        *(partial(method.allocate, drop) for method in (max_min, sum_se)),
        repeats=3,
    )
    return [*(spectral_efficiency(drop, each, receiver).min() for each in allocations), *np.divide(steps, scoring)]


def main() -> None:
    print("| `receiver=` | Full power | Max-min for the stand-in | `max_min` | Time of `max_min` | Time of `sum_se` |")
    print("|---|--:|--:|--:|--:|--:|")
    drops = [simulation(SETTING).scenario.drop(0, index) for index in range(DROPS)]
    for receiver in ("l_mmse", "lp_mmse", "mmse", "p_mmse"):
        means = np.mean([row(receiver, drop) for drop in drops], axis=0)
        cells = [*(f"{se:.2f}" for se in means[:3]), *(f"{times:.0f}" for times in means[3:])]
        print(f"| `{receiver}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
