"""How costs grow: each step and receiver at the usual size and at ten times the APs, users and pilots."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from benchmarks.measuring import Row, duration, seconds_of, simulation
from cfpipe import Allocation, Drop, spectral_efficiency
from cfpipe.methods.catalogue import STEPS
from cfpipe.receivers.catalogue import RECEIVERS, built_in_receiver
from cfpipe.receivers.receiver import Setup

_SIZES = ("", "scenario.M=500 scenario.K=300 scenario.tau_p=100 scenario.area_side_m=1581.14")
_FEW_APS = "method=f_ppc association=strongest"

Work = Callable[[Drop, Allocation], object]


def growth() -> Iterator[Row]:
    cases = [_case(f"{_FEW_APS} {size}") for size in _SIZES]
    for group, steps in STEPS.items():
        for name in steps:
            yield _growth(f"`{group}={name}`", _step(group, name), cases)
    for link in ("uplink", "downlink"):
        for name in RECEIVERS:
            if link == "uplink" or built_in_receiver(name).has_downlink:
                yield _growth(f"`{name}`, {link}", partial(_score, name, link), cases)


def _case(overrides: str) -> tuple[Drop, Allocation]:
    setup = simulation(overrides)
    drop = setup.scenario.drop(0, 0)
    return drop, setup.method.allocate(drop)


def _step(group: str, name: str) -> Work:
    method = simulation(f"method=f_ppc {group}={name} link={'downlink' if group == 'ap_power' else 'uplink'}").method
    return next(step for step in method.steps if step.group == group).apply


def _score(receiver: str, link: str, drop: Drop, allocation: Allocation, realizations: int = 16) -> object:
    options = {"realizations": realizations} if built_in_receiver(receiver).sample_count else {}
    # A new drop, so that nothing is remembered from an earlier turn.
    drop = replace(drop, L={"fzf": drop.tau_p + 1, "pzf": 4, "ppzf": 4, "c_zf": 4}.get(receiver, drop.L))
    return spectral_efficiency(drop, allocation, receiver, link=link, **options)


def _growth(name: str, work: Work, cases: list[tuple[Drop, Allocation]]) -> Row:
    small, large = (partial(work, *case) for case in cases)
    usual = min(seconds_of(small, time.process_time) for _ in range(4))  # the first turn loads the kernels
    grown = seconds_of(large, time.process_time)
    return Row(f"{name}, 500 × 300", duration(grown), f"50 × 30, {duration(usual)}", f"{grown / usual:.0f}×")


def memory() -> Iterator[Row]:
    """The estimate by which a run is refused, against the measured peak."""
    for with_matrices, all_aps, M, K, L, tau_p in (
        (False, True, 200, 150, 2, 3),
        (True, False, 100, 60, 8, 10),
    ):
        fading = "local_scattering" if with_matrices else "iid"
        sizes = f"scenario.M={M} scenario.K={K} scenario.L={L} scenario.tau_p={tau_p} scenario.fading={fading}"
        drop, allocation = _case(f"{'method=f_ppc' if all_aps else _FEW_APS} {sizes}")
        for link in ("uplink", "downlink"):
            for receiver in ("mr", "l_mmse", "mmse"):
                _score(receiver, link, *_case(f"{_FEW_APS} scenario.fading={fading}"))  # loads the kernels
                tracemalloc.start()
                _score(receiver, link, drop, allocation, 32)
                peak = tracemalloc.get_traced_memory()[1] + drop.gain.nbytes + getattr(drop.correlation, "nbytes", 0)
                tracemalloc.stop()
                guess = built_in_receiver(receiver).peak_bytes(Setup.of(drop), link, all_aps)
                work = f"Estimated memory of `{receiver}`, {link}, {M} APs × {L}, {K} users, {fading}"
                cells = f"{guess / 1e6:.3g} MB", f"measured, {peak / 1e6:.3g} MB", f"{guess / peak:.2f}×"
                yield Row(work, *cells, "0.5 to 2×", 0.5 <= guess / peak <= 2)
