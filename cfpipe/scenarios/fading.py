"""Rayleigh fading: channels drawn from a drop's gains and correlation."""

import math

import numpy as np

from cfpipe.model import Complexes, Drop
from cfpipe.scenarios.propagation import matrix_root


def covariance(drop: Drop) -> Complexes:
    """Return R_mk, as (M, K, L, L)."""
    shape = np.eye(drop.L, dtype=complex) if drop.correlation is None else drop.correlation
    return drop.gain[..., None, None] * shape


def channel_snapshot(drop: Drop, rng: np.random.Generator) -> Complexes:
    """Return one (M, K, L) realisation of all channels."""
    white = (math.sqrt(0.5) * rng.standard_normal((drop.M, drop.K, drop.L, 2))).view(np.complex128)[..., 0]
    if drop.correlation is not None:
        white = np.einsum("mkij,mkj->mki", matrix_root(drop.correlation), white)
    return np.sqrt(drop.gain)[..., None] * white
