"""Rayleigh fading: channels drawn from a drop's gains and correlation."""

import math

import numpy as np

from cfpipe.model import Complexes, Drop
from cfpipe.scenarios.propagation import matrix_root


def complex_normals(rng: np.random.Generator, *shape: int) -> Complexes:
    """Return independent CN(0, 1) entries."""
    parts = rng.standard_normal((*shape, 2))
    parts *= math.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]


def covariance(drop: Drop, ap: int | slice = slice(None)) -> Complexes:
    """Return R_mk, (..., K, L, L), at one AP or at all."""
    shape = np.eye(drop.L, dtype=complex) if drop.correlation is None else drop.correlation[ap]
    return drop.gain[ap][..., None, None] * shape


def channel_snapshot(drop: Drop, rng: np.random.Generator) -> Complexes:
    """Return one (M, K, L) realisation of all channels."""
    white = complex_normals(rng, drop.M, drop.K, drop.L)
    if drop.correlation is not None:
        white = np.einsum("mkij,mkj->mki", matrix_root(drop.correlation), white)
    return np.sqrt(drop.gain)[..., None] * white
