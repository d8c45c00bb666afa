"""Downlink power control as the literature solves it: by second-order cone programs, and for max-min by bisection.

It is for MR under i.i.d. Rayleigh fading (Ngo et al. 2017, section III-B), and shares no code with cfpipe.
"""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse

from cfpipe import Allocation, Drop


def _cones(drop: Drop, allocation: Allocation, inverse_root: Any) -> tuple[list[Any], Any, np.ndarray]:
    """Return the constraints for these values of 1 / √target, the amplitudes, and the links' mean signals."""
    gain, ratio = drop.gain, drop.ap_power_ratio
    same_pilot = allocation.pilot[:, None] == allocation.pilot
    training = drop.tau_p * allocation.pilot_power * gain
    mean = np.sqrt(ratio * drop.L * gain * training / (training @ same_pilot + 1))
    ap, user = np.nonzero(allocation.serves)
    amplitude, ap_amplitude = cp.Variable(len(ap), nonneg=True), cp.Variable(drop.M)

    constraints = [ap_amplitude >= 0, ap_amplitude <= 1]
    constraints += [cp.SOC(ap_amplitude[m], amplitude[ap == m]) for m in np.unique(ap)]
    for k in range(drop.K):
        scale = 1 / np.sqrt(ratio * gain[:, k].sum() + 1)
        rows = [k, *(j for j in np.flatnonzero(same_pilot[k]) if j != k)]
        coherent = scipy.sparse.csr_array(scale * (user == np.array(rows)[:, None]) * mean[ap, k])
        parts = [cp.multiply(scale * np.sqrt(ratio * gain[:, k]), ap_amplitude), np.array([scale])]
        parts += [coherent[1:] @ amplitude] if len(rows) > 1 else []
        constraints.append(cp.SOC(inverse_root[k] * cp.sum(coherent[:1] @ amplitude), cp.hstack(parts)))
    return constraints, ap_amplitude, mean


def least_power(drop: Drop, allocation: Allocation, target_sinr: np.ndarray) -> float:
    """Return the least sum of the APs' powers, or infinity if the targets cannot be met."""
    constraints, ap_amplitude, _ = _cones(drop, allocation, target_sinr**-0.5)
    return float(cp.Problem(cp.Minimize(cp.norm(ap_amplitude)), constraints).solve(solver=cp.CLARABEL)) ** 2


def max_min_sinr(drop: Drop, allocation: Allocation, tolerance: float = 1e-3) -> float:
    """Return a least SINR that can be reached, within `tolerance` of the largest. All users must be heard."""
    inverse_root = cp.Parameter(nonneg=True)  # so that the problem is compiled once
    constraints, _, mean = _cones(drop, allocation, [inverse_root] * drop.K)
    problem, gain, ratio = cp.Problem(cp.Minimize(0), constraints), drop.gain, drop.ap_power_ratio

    # No user does better than with all APs to itself and no noise, or with all their power and no interference.
    served = mean * allocation.serves
    alone = (served**2 / np.maximum(ratio * gain, 1e-300)).sum(axis=0)
    low, high = 0.0, float(np.minimum(alone, served.sum(axis=0) ** 2).min())
    while high > low * (1 + tolerance):
        target = (low + high) / 2
        inverse_root.value = target**-0.5
        try:
            with warnings.catch_warnings(action="ignore"):
                problem.solve(solver=cp.CLARABEL)
            feasible = problem.status == cp.OPTIMAL
        except cp.SolverError:  # at the very edge of what is feasible
            feasible = False
        low, high = (target, high) if feasible else (low, target)
    return low
