"""The downlink's work on one drop of 100 APs × 4 and 40 users under DCC, in CPU time on one core."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.measuring import Row, in_turns, seconds_of, simulation, speed_up, time_ratio
from cfpipe import Allocation, Drop, spectral_efficiency
from cfpipe.methods.catalogue import STEPS
from cfpipe.receivers.catalogue import built_in_receiver
from cfpipe.receivers.receiver import Scoring
from cfpipe.support.defaults import packaged_defaults

_SCENARIO = "scenario=book scenario.fading=iid method=dcc"


def _cases(count: int) -> list[tuple[Drop, Allocation]]:
    setup = simulation(_SCENARIO)
    return [(drop := setup.scenario.drop(0, index), setup.method.allocate(drop)) for index in range(count)]


def _downlink_se(drop: Drop, allocation: Allocation, step: str, receiver: str) -> np.ndarray:
    drop = replace(drop)  # a new drop, so that nothing is remembered from an earlier turn
    scoring = Scoring(built_in_receiver(receiver), "downlink")
    chosen = STEPS["ap_power"][step](drop, allocation, scoring, **packaged_defaults("ap_power", step))
    return spectral_efficiency(drop, chosen, receiver, link="downlink")


def ap_max_min() -> Iterator[Row]:
    from benchmarks.baselines.cone_program import max_min_sinr

    cases, optimum = _cases(3), list[float]()

    def ours() -> list[float]:
        return [_downlink_se(d, a, "max_min", "mr").min() / (1 - d.tau_p / d.tau_c) for d, a in cases]

    def theirs() -> None:
        optimum.extend(np.log2(1 + max_min_sinr(*case)) for case in cases)

    their_time = seconds_of(theirs, time.process_time) / len(cases)
    gap = np.abs(np.divide(ours(), optimum) - 1).max()
    our_time = in_turns(ours, repeats=5, clock=time.process_time)[0] / len(cases)
    work = f"`ap_power=max_min`, 100 APs × 4, 40 users (least SE within {100 * gap:.2f} %)"
    yield speed_up(work, our_time, "CVXPY with Clarabel", their_time, 100, also=gap <= 5e-3)


def least_power() -> Iterator[Row]:
    from benchmarks.baselines import cone_program

    cases, found = _cases(3), dict[str, list[float]]()
    scoring, options = Scoring(built_in_receiver("mr"), "downlink"), packaged_defaults("ap_power", "least_power")
    target = np.full(40, 2 ** (options["target_se"] / 0.95) - 1)

    def ours() -> None:
        found["ours"] = [np.sum(STEPS["ap_power"]["least_power"](*case, scoring, **options).ap_power) for case in cases]  # type: ignore[arg-type]

    def theirs() -> None:
        found["theirs"] = [cone_program.least_power(*case, target) for case in cases]

    our_time, their_time = in_turns(ours, theirs, repeats=2, clock=time.process_time)
    gap = np.abs(np.divide(found["ours"], found["theirs"]) - 1).max()
    work = f"`ap_power=least_power`, 100 APs × 4, 40 users (power within {100 * gap:.3f} %)"
    yield speed_up(work, our_time / 3, "CVXPY with Clarabel", their_time / 3, 5, also=gap <= 5e-3)


def precoders() -> Iterator[Row]:
    (case,) = _cases(1)
    yield from (_precoder(*case, receiver) for receiver in ("l_mmse", "lp_mmse", "mmse", "p_mmse", "p_rzf"))


def _precoder(drop: Drop, allocation: Allocation, receiver: str) -> Row:
    down, up = in_turns(
        lambda: _downlink_se(drop, allocation, "fractional", receiver),
        lambda: spectral_efficiency(drop, allocation, receiver),
        repeats=3,
        clock=time.process_time,
    )
    return time_ratio(f"`{receiver}` in the downlink, with `fractional`", down, "its uplink", up, 2)
