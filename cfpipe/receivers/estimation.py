"""MMSE channel estimation: its statistics, and estimates drawn from the drop's fading."""

from typing import NamedTuple

import numpy as np

from cfpipe.model import Allocation, Complexes, Drop, Floats, random_stream
from cfpipe.scenarios.fading import complex_normals, covariance
from cfpipe.scenarios.propagation import matrix_root


class EstimationStatistics(NamedTuple):
    """Each is (..., K, L, L)."""

    channel: Complexes  # R
    estimator: Complexes  # √(τp p) R Ψ⁻¹, which maps the received pilot to the estimate
    estimate: Complexes  # τp p R Ψ⁻¹ R
    error: Complexes  # C


def hermitian(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def pilot_slots(allocation: Allocation) -> np.ndarray:
    """Number the pilots in use by their first user, so that renaming pilots changes nothing."""
    _, first_user, slot = np.unique(allocation.pilot, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first_user))[slot]


def estimation_statistics(drop: Drop, allocation: Allocation) -> EstimationStatistics:
    slot = pilot_slots(allocation)
    channel = covariance(drop)
    training = (drop.tau_p * allocation.pilot_power)[:, None, None]
    on_pilot = (slot == np.arange(slot.max() + 1)[:, None]) * training.ravel()  # (pilots, K)
    psi = (on_pilot @ channel.reshape(drop.M, drop.K, -1)).reshape(drop.M, -1, drop.L, drop.L) + np.eye(drop.L)
    filtered = channel @ np.linalg.inv(psi)[:, slot]
    # C = R Ψ⁻¹ (Ψ − τp p R) keeps its digits at a high SNR, where R − τp p R Ψ⁻¹ R would cancel.
    error = filtered @ (psi[:, slot] - training * channel)
    return EstimationStatistics(
        channel, np.sqrt(training) * filtered, training * filtered @ channel, (error + hermitian(error)) / 2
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
        self._slot = pilot_slots(allocation)
        amplitude = np.sqrt(drop.tau_p * allocation.pilot_power * drop.gain[ap])
        self._on_pilot = (self._slot == np.arange(self._slot.max() + 1)[:, None]) * amplitude
        self._root = None if drop.correlation is None else matrix_root(drop.correlation[ap])
        self._estimator = statistics.estimator[ap] * np.sqrt(allocation.data_power)[:, None, None]

    def draw(self, count: int) -> Complexes:
        """Return the next √q_k ĝ_k, as (count, L, K)."""
        K, L, pilots = self._drop.K, self._drop.L, len(self._on_pilot)
        fading = complex_normals(self._fading, count, K, L)
        if self._root is not None:
            fading = _per_user(self._root, fading).swapaxes(0, 1)
        received = (self._on_pilot @ fading.view(np.float64)).view(np.complex128)  # (count, pilots, L)
        received += complex_normals(self._noise, count, min(K, self._drop.tau_p), L)[:, :pilots]
        if self._root is None:
            return np.take(received.swapaxes(1, 2), self._slot, axis=2) * self._estimator[:, 0, 0]
        return np.ascontiguousarray(_per_user(self._estimator, received[:, self._slot]).transpose(1, 2, 0))


def _per_user(matrices: Complexes, vectors: Complexes) -> Complexes:
    """Apply (K, L, L) matrices to (count, K, L) vectors; the result is (K, count, L)."""
    return vectors.swapaxes(0, 1) @ matrices.swapaxes(1, 2)


def block_sizes(realizations: int, entries_each: int, entries_per_block: int) -> list[int]:
    """Split the realisations into blocks whose size does not grow with their number."""
    size = max(1, entries_per_block // entries_each)
    return [min(size, realizations - start) for start in range(0, realizations, size)]
