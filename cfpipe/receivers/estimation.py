"""MMSE channel estimation: its statistics, and estimates drawn from the drop's fading."""

from typing import NamedTuple

import numpy as np

from cfpipe.model import Allocation, Complexes, Drop, Floats, Integers, random_stream
from cfpipe.scenarios.fading import covariance
from cfpipe.scenarios.propagation import matrix_root


class EstimationStatistics(NamedTuple):
    """The matrices are (M, K, L, L)."""

    slot: Integers  # (K,): the pilots, numbered by their first user
    channel: Complexes  # R
    estimator: Complexes  # √(τp p) R Ψ⁻¹, which maps the received pilot to the estimate
    estimate: Complexes  # τp p R Ψ⁻¹ R
    error: Complexes  # C


def hermitian(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def _pilot_slots(allocation: Allocation) -> Integers:
    """Number the pilots in use by their first user, so that renaming pilots changes nothing."""
    _, first_user, slot = np.unique(allocation.pilot, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first_user))[slot]


def estimation_statistics(drop: Drop, allocation: Allocation) -> EstimationStatistics:
    slot = _pilot_slots(allocation)
    channel = covariance(drop)
    training = (drop.tau_p * allocation.pilot_power)[:, None, None]
    on_pilot = (slot == np.arange(slot.max() + 1)[:, None]) * training.ravel()  # (pilots, K)
    psi = (on_pilot @ channel.reshape(drop.M, drop.K, -1)).reshape(drop.M, -1, drop.L, drop.L) + np.eye(drop.L)
    filtered = channel @ np.linalg.inv(psi)[:, slot]
    # C = R Ψ⁻¹ (Ψ − τp p R) keeps its digits at a high SNR, where R − τp p R Ψ⁻¹ R would cancel.
    error = filtered @ (psi[:, slot] - training * channel)
    return EstimationStatistics(
        slot, channel, np.sqrt(training) * filtered, training * filtered @ channel, (error + hermitian(error)) / 2
    )


def error_plus_noise(error: Complexes, data_power: Floats) -> Complexes:
    """Return Σ_j q_j C_j + I for errors of shape (..., K, L, L)."""
    return np.einsum("k,...kij->...ij", data_power, error) + np.eye(error.shape[-1])


class EstimateSource:
    """Channel estimates at one AP, realisation after realisation.

    Each AP has its own streams of fading and of noise, which depend on the drop alone. So all
    methods and receivers see the same channels, however they split the realisations into blocks.
    """

    def __init__(self, drop: Drop, allocation: Allocation, statistics: EstimationStatistics, ap: int) -> None:
        self._fading = random_stream(drop.seed, drop.index, f"fading/{ap}")
        self._noise = random_stream(drop.seed, drop.index, f"pilot noise/{ap}")
        self._drop = drop
        self._slot = statistics.slot
        self._amplitude = np.sqrt(drop.tau_p * allocation.pilot_power * drop.gain[ap])
        self._root = np.empty((0, 0, 0), complex) if drop.correlation is None else matrix_root(drop.correlation[ap])
        self._estimator = statistics.estimator[ap] * np.sqrt(allocation.data_power)[:, None, None]

    def draw(self, count: int) -> Complexes:
        """Return the next √q_k ĝ_k, as (count, L, K)."""
        from cfpipe.receivers.kernels.estimates import draw_estimates

        out = np.empty((count, self._drop.L, self._drop.K), complex)
        slots = min(self._drop.K, self._drop.tau_p)
        draw_estimates(self._fading, self._noise, slots, self._slot, self._amplitude, self._root, self._estimator, out)
        return out


def block_sizes(realizations: int, entries_each: int, entries_per_block: int) -> list[int]:
    """Split the realisations into blocks whose size does not grow with their number."""
    size = max(1, entries_per_block // entries_each)
    return [min(size, realizations - start) for start in range(0, realizations, size)]
