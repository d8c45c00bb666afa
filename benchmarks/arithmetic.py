"""How far the SINR kernel is from the arithmetic that this core can do."""

from collections.abc import Iterator

import numba
import numpy as np

from benchmarks.measuring import Row, duration, in_turns, simulation
from benchmarks.per_drop import LARGE
from cfpipe.model import Floats
from cfpipe.receivers.closed_form.kernels.groups import EVERY, ap_load, pack_groups
from cfpipe.receivers.closed_form.kernels.sinr import groups_sinr
from cfpipe.receivers.closed_form.network import Network, kernel_inputs

_SIDE = 1500


@numba.njit
def _evaluate(network: Network, pilot_power: Floats, data_power: Floats, times: int) -> None:
    """As in the solver's loop, the groups are packed once."""
    groups, load = pack_groups(network, EVERY, EVERY), ap_load(network, pilot_power, data_power)
    sinr = np.empty(len(pilot_power))
    for _ in range(times):
        groups_sinr(network, groups, pilot_power, data_power, load, sinr)


def kernel() -> Iterator[Row]:
    yield _kernel("50 × 30", "", 50_000)
    yield _kernel("500 × 300", LARGE, 1_000)


def _kernel(size: str, overrides: str, times: int) -> Row:
    setup = simulation(f"method=f_ppc {overrides}")
    drop = setup.scenario.drop(0, 0)
    allocation = setup.method.allocate(drop)
    inputs = kernel_inputs(drop, allocation, "mr")
    # Per AP and pilot group of n users: 2n + 1 for 1/ζ, 2n² for the overlaps and 4n for the rest.
    flops = drop.M * sum(2 * n * n + 6 * n + 1 for n in np.bincount(allocation.pilot) if n)
    matrix = np.random.default_rng(0).random((_SIDE, _SIDE))
    _evaluate(*inputs, 1)
    ours, product = in_turns(lambda: _evaluate(*inputs, times), lambda: matrix @ matrix.copy(), repeats=3)
    rate, peak = flops * times / ours / 1e9, 2 * _SIDE**3 / product / 1e9
    measured = f"{duration(ours / times)}, {rate:.1f} Gflop/s"
    return Row(f"SINR kernel, {size}", measured, f"BLAS matrix product, {peak:.0f} Gflop/s", f"{rate / peak:.0%}")
