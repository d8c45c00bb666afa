"""The speed baseline for WSRM-PPC: dense NumPy, an analytic gradient and SciPy's L-BFGS-B.

This is what a careful researcher would write. Notation is that of docs/model.md.
"""

import numpy as np
from scipy.optimize import minimize

MIN_PILOT_POWER = 0.01


def sinr_and_gradient(
    gain: np.ndarray,
    pilot: np.ndarray,
    serves: np.ndarray,
    pilot_power: np.ndarray,
    data_power: np.ndarray,
    L: int,
    tau_p: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the MR SINRs and the gradient of sum(log(1 + SINR)) in log pilot power."""
    same_pilot = (pilot[:, None] == pilot).astype(float)
    energy = L * tau_p * data_power * pilot_power
    zeta = tau_p * (gain * pilot_power) @ same_pilot + 1
    u = serves * gain / zeta
    received = gain @ data_power + 1
    useful = (u * gain).sum(0)
    leaked = (u.T @ gain) * (same_pilot - np.eye(len(pilot)))
    denominator = leaked**2 @ energy + (u * gain).T @ received
    sinr = energy * useful**2 / denominator

    d_numerator = 1 / ((1 + sinr) * denominator)
    d_denominator = -sinr * d_numerator
    d_energy = d_numerator * useful**2 + d_denominator @ leaked**2
    d_leaked = 2 * d_denominator[:, None] * leaked * energy
    d_u = gain * (2 * d_numerator * energy * useful + received[:, None] * d_denominator)
    d_u += gain @ d_leaked.T
    d_power = tau_p * (((-d_u * u / zeta) @ same_pilot) * gain).sum(0)
    return sinr, d_power * pilot_power + d_energy * energy


def wsrm_sinr(gain: np.ndarray, pilot: np.ndarray, serves: np.ndarray, L: int, tau_p: int) -> np.ndarray:
    """Return the SINRs at the pilot powers that maximise the sum SE, at full data power."""
    full = np.ones(len(pilot))

    def evaluate(log_power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return sinr_and_gradient(gain, pilot, serves, np.exp(log_power), full, L, tau_p)

    def cost(log_power: np.ndarray) -> tuple[float, np.ndarray]:
        sinr, gradient = evaluate(log_power)
        return -np.log1p(sinr).sum(), -gradient

    bounds = [(np.log(MIN_PILOT_POWER), 0)] * len(pilot)
    return evaluate(minimize(cost, 0 * full, jac=True, method="L-BFGS-B", bounds=bounds).x)[0]


def wsrm_run(drops: int, M: int = 50, K: int = 30, tau_p: int = 10, side_m: float = 500) -> np.ndarray:
    """Return the (drops, K) SEs of scenario `paper`, with one generator for all of it."""
    rng = np.random.default_rng(0)
    se, serves = np.empty((drops, K)), np.ones((M, K), bool)
    for drop in range(drops):
        offset = side_m * (rng.random((M, 1, 2)) - rng.random((K, 2)))
        offset -= side_m * np.rint(offset / side_m)
        km = np.hypot(offset[..., 0], offset[..., 1]) / 1000
        loss_db = 140.7151 + 15 * np.log10(np.maximum(km, 0.05)) + 20 * np.log10(np.maximum(km, 0.01))
        snr_db = 20 + 91.9649 - loss_db + 8 * rng.standard_normal((M, K)) * (km > 0.05)
        sinr = wsrm_sinr(10 ** (snr_db / 10), rng.integers(tau_p, size=K), serves, 1, tau_p)
        se[drop] = (1 - tau_p / 200) * np.log2(1 + sinr)
    return se
