"""The local scattering model of spatial correlation (Demir, Björnson and Sanguinetti 2021)."""

import math
from functools import lru_cache

import numpy as np

from cfpipe.model import Complexes, Floats

_LINKS_PER_BLOCK = 4096
_NEGLIGIBLE_SIGMAS = 8.0  # exp(−8² / 2) ≈ 1e-14


def local_scattering(
    L: int, azimuth_rad: Floats, elevation_rad: Floats, azimuth_spread_rad: float, elevation_spread_rad: float
) -> Complexes:
    """Return the (..., L, L) correlation matrices of a half-wavelength linear array.

    The first row is E[exp(jπ n sin(φ + δ) cos(θ + ε))] for Gaussian δ and ε. As a Fourier series in
    the two angles, the expectation only damps each term, so all links share one set of coefficients.
    """
    azimuth, elevation = np.ravel(azimuth_rad), np.ravel(elevation_rad)
    first_row = np.ones((len(azimuth), L), complex)
    series = _damped_series(L, azimuth_spread_rad, elevation_spread_rad)
    for start in range(0, len(azimuth) if series else 0, _LINKS_PER_BLOCK):
        block = slice(start, start + _LINKS_PER_BLOCK)
        azimuth_waves = _waves(azimuth[block], series[0].shape[0] // 2)
        elevation_waves = _waves(elevation[block], series[0].shape[1] // 2)
        for lag, coefficients in enumerate(series, start=1):
            first_row[block, lag] = np.einsum("lw,lw->l", azimuth_waves @ coefficients, elevation_waves)
    return hermitian_toeplitz(first_row.reshape(*np.shape(azimuth_rad), L))


def direct_paths(L: int, azimuth_rad: Floats, elevation_rad: Floats, rician_factor: Floats | float) -> Complexes:
    """Return the same array's (..., L) direct paths, √(κ / (κ + 1)) exp(−jπ n sin φ cos θ)."""
    phase = np.pi * (np.sin(azimuth_rad) * np.cos(elevation_rad))[..., None] * np.arange(L)
    return np.sqrt(np.asarray(rician_factor / (rician_factor + 1)))[..., None] * np.exp(-1j * phase)


def hermitian_toeplitz(first_row: Complexes) -> Complexes:
    L = first_row.shape[-1]
    all_lags = np.concatenate([first_row[..., :0:-1].conj(), first_row], axis=-1)
    return all_lags[..., np.arange(L) - np.arange(L)[:, None] + L - 1]


def _waves(angle: Floats, order: int) -> Complexes:
    """Return exp(j u angle) for u = −order … order."""
    rising = np.cumprod(np.broadcast_to(np.exp(1j * angle)[:, None], (len(angle), order)), axis=1)
    return np.hstack([rising[:, ::-1].conj(), np.ones((len(angle), 1)), rising])


@lru_cache(maxsize=2)
def _damped_series(L: int, azimuth_spread_rad: float, elevation_spread_rad: float) -> list[Floats]:
    """Return, for each lag from 1, the coefficients of exp(j u φ) exp(j w θ).

    sin a cos b is half of sin(a + b) + sin(a − b); the Jacobi-Anger expansion of both halves gives
    J_((u+w)/2)(πn/2) J_((u−w)/2)(πn/2) where u + w is even, and nothing where it is odd.
    """
    from scipy.special import jv

    widest = math.pi * (L - 1)
    full_order = math.ceil(widest + 10 * widest ** (1 / 3) + 10)

    def orders(spread: float) -> np.ndarray:
        order = full_order if spread * full_order < _NEGLIGIBLE_SIGMAS else _NEGLIGIBLE_SIGMAS / spread
        return np.arange(-math.ceil(order), math.ceil(order) + 1)

    u, w = orders(azimuth_spread_rad)[:, None], orders(elevation_spread_rad)
    damping = ((u + w) % 2 == 0) * np.exp(-((u * azimuth_spread_rad) ** 2 + (w * elevation_spread_rad) ** 2) / 2)
    series = []
    for lag in range(1, L):
        bessel = jv(np.arange(-full_order, full_order + 1), math.pi * lag / 2)
        series.append(damping * bessel[(u + w) // 2 + full_order] * bessel[(u - w) // 2 + full_order])
    return series
