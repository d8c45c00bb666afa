"""Fading: a link's channel is its direct path, if it has one, at a random phase, plus a scattered Gaussian part."""

import math

import numpy as np

from cfpipe.model import Complexes, Drop, Floats
from cfpipe.scenarios.propagation import matrix_root


def is_iid_rayleigh(drop: Drop) -> bool:
    return drop.correlation is None and drop.line_of_sight is None


def scattered_gain(drop: Drop) -> Floats:
    """Return β / (κ + 1), as (M, K)."""
    if drop.line_of_sight is None:
        return drop.gain
    return drop.gain * np.maximum(1 - (np.abs(drop.line_of_sight) ** 2).mean(axis=2), 0)


def direct_paths(drop: Drop) -> Complexes | None:
    """Return ḡ_mk, as (M, K, L)."""
    return None if drop.line_of_sight is None else np.sqrt(drop.gain)[..., None] * drop.line_of_sight


def covariance(drop: Drop) -> Complexes:
    """Return R_mk, that of the scattered part, as (M, K, L, L)."""
    if drop.correlation is None:
        return times_identity(scattered_gain(drop), drop.L)
    return scattered_gain(drop)[..., None, None] * drop.correlation


def times_identity(scalars: Floats | Complexes, L: int) -> Complexes:
    matrices = np.zeros((*scalars.shape, L * L), complex)
    matrices[..., :: L + 1] = scalars[..., None]
    return matrices.reshape(*scalars.shape, L, L)


def channel_snapshot(drop: Drop, rng: np.random.Generator) -> Complexes:
    """Return one (M, K, L) realisation of all channels."""
    white = (math.sqrt(0.5) * rng.standard_normal((drop.M, drop.K, drop.L, 2))).view(np.complex128)[..., 0]
    if drop.correlation is not None:
        white = np.einsum("mkij,mkj->mki", matrix_root(drop.correlation), white)
    scattered, direct = np.sqrt(scattered_gain(drop))[..., None] * white, direct_paths(drop)
    if direct is None:
        return scattered
    return scattered + direct * np.exp(2j * np.pi * rng.spawn(1)[0].random((drop.M, drop.K, 1)))
