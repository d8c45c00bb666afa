"""How costs grow: each step and receiver at the usual size and at ten times the APs, users and pilots."""

import io
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import chdir, redirect_stdout
from dataclasses import replace
from functools import partial
from typing import Any

import cfpipe
from benchmarks.measuring import Row, duration, in_turns, peak_bytes, seconds_of, simulation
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
        for name in (name for name in steps if name != "exhaustive"):  # which refuses either size
            yield _growth(f"`{group}={name}`", _step(group, name), cases)
    for link in ("uplink", "downlink"):
        for name in RECEIVERS:
            if link == "uplink" or built_in_receiver(name).has_downlink:
                yield _growth(f"`{name}`, {link}", partial(_score, name, link), cases)


def metrics() -> Iterator[Row]:
    """Each metric of a stored point of 100 drops, at ten times the network and at ten times the drops."""
    names = ("se_p10", "se_below_0.5", "sinr_db", "power_w", "users_per_ap_max", "fronthaul_mbps_max", "nmse")
    with tempfile.TemporaryDirectory() as folder, chdir(folder), redirect_stdout(io.StringIO()):
        studies = [
            cfpipe.sweep(*f"{_FEW_APS} {size} drops={drops} name=s{n} tracking.enabled=false n_jobs=1".split())
            for n, (size, drops) in enumerate(((_SIZES[0], 100), (_SIZES[1], 100), (_SIZES[0], 1_000)))
        ]
        chosen: dict[str, Any] = dict(zip(names, names, strict=True)) | {"an own one": lambda drop, _, se: se.max()}
        times = {
            n: in_turns(*(partial(cfpipe.summarize, s, [m]) for s in studies), repeats=2) for n, m in chosen.items()
        }
    for name, (usual, *grown) in times.items():
        for size, seconds in zip(("500 × 300", "1,000 drops"), grown, strict=True):
            yield Row(f"`{name}`, {size}", duration(seconds), f"50 × 30, {duration(usual)}", f"{seconds / usual:.0f}×")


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
    with warnings.catch_warnings(action="ignore"):  # c_zf has too few antennas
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
                peak = peak_bytes(partial(_score, receiver, link, drop, allocation, 32))
                peak += drop.gain.nbytes + getattr(drop.correlation, "nbytes", 0)
                guess = built_in_receiver(receiver).peak_bytes(Setup.of(drop), link, all_aps)
                work = f"Estimated memory of `{receiver}`, {link}, {M} APs × {L}, {K} users, {fading}"
                cells = f"{guess / 1e6:.3g} MB", f"measured, {peak / 1e6:.3g} MB", f"{guess / peak:.2f}×"
                yield Row(work, *cells, "0.5 to 2×", 0.5 <= guess / peak <= 2)
