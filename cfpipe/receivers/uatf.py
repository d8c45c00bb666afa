"""The use-and-then-forget bound from per-AP moments. They suffice because APs fade independently."""

import numpy as np

from cfpipe.model import Allocation, Complexes, Flags, Floats


def co_pilot_users(allocation: Allocation, user: int) -> np.ndarray:
    """Return the users on this user's pilot, itself first."""
    others = np.flatnonzero(allocation.pilot == allocation.pilot[user])
    return np.concatenate([[user], others[others != user]])


def neighbours(serves: Flags) -> Flags:
    """Return (K, K): whether two users share an AP. Row k is S_k."""
    links = serves.astype(np.float32)
    return links.T @ links > 0


def lsfd_weights(mean: Complexes, variance: Floats) -> Complexes:
    """Return the weights (D + VVᴴ)⁻¹ s that maximise `uatf_sinr`, by Woodbury."""
    scaled = mean / variance[:, None]
    gram = mean[:, 1:].conj().T @ scaled  # (others, 1 + others)
    leak = np.linalg.solve(np.eye(len(gram)) + gram[:, 1:], gram[:, 0])
    return scaled[:, 0] - scaled[:, 1:] @ leak


def uatf_sinr(weights: Complexes, mean: Complexes, variance: Floats) -> float:
    """Return one user's SINR when its APs' outputs are added with these weights.

    mean: (APs, co-pilot users), √q_j E[v_mᴴ g_mj], the user itself first.
    variance: (APs,), Σ_j q_j var(v_mᴴ g_mj) + E‖v_m‖² over all users.
    """
    coherent = np.abs(weights.conj() @ mean) ** 2
    total = coherent[1:].sum() + np.abs(weights) ** 2 @ variance
    return float(coherent[0] / total) if total > 0 else 0.0
