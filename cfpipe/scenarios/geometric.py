"""Scenarios that place APs and users uniformly on a square that wraps around."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval

from cfpipe.errors import InputError
from cfpipe.model import Complexes, Drop, Floats, random_stream
from cfpipe.options import NonNegative, Positive
from cfpipe.scenarios import propagation
from cfpipe.scenarios.geometry import distances_m, offsets_m
from cfpipe.scenarios.scattering import local_scattering
from cfpipe.scenarios.scenario import Scenario

Spread = Annotated[float, Interval(ge=0, le=180)]


@dataclass(frozen=True, kw_only=True, eq=False)
class GeometricScenario(Scenario):
    area_side_m: Positive
    ap_height_m: Positive
    user_height_m: NonNegative
    shadowing: Literal["independent", "between_users", "between_aps_and_users"]
    shadowing_db: Annotated[float, Interval(ge=0, le=30)]
    decorrelation_m: Positive
    fading: Literal["iid", "local_scattering"]
    azimuth_spread_deg: Spread
    elevation_spread_deg: Spread

    @abstractmethod
    def gain_db(self, distance_m: Floats, shadowing_db: Floats) -> Floats:
        """Return the channel gains at these horizontal distances."""

    @property
    def has_positions(self) -> bool:
        return True

    @property
    def has_correlation(self) -> bool:
        return self.fading == "local_scattering" and self.L > 1

    def drop(self, seed: int, index: int) -> Drop:
        aps = self.area_side_m * random_stream(seed, index, "ap positions").random((self.M, 2))
        users = self.area_side_m * random_stream(seed, index, "user positions").random((self.K, 2))
        shadowing = self.unit_shadowing(random_stream(seed, index, "shadowing"), aps, users)
        gain_db = self.gain_db(distances_m(aps, users, self.area_side_m), self.shadowing_db * shadowing)
        return Drop(
            gain=10 ** (gain_db / 10) * (self.max_power_mw / self.noise_mw),
            L=self.L,
            tau_p=self.tau_p,
            tau_c=self.tau_c,
            correlation=self._correlation(aps, users) if self.has_correlation else None,
            ap_positions_m=aps,
            user_positions_m=users,
            area_side_m=self.area_side_m,
            seed=seed,
            index=index,
        )

    def unit_shadowing(self, rng: np.random.Generator, aps: Floats, users: Floats) -> Floats:
        """Return (M, K) shadowing of unit variance."""

        def correlated(positions: Floats, draws: int) -> Floats:
            return propagation.correlated_normals(rng, positions, self.area_side_m, self.decorrelation_m, draws)

        if self.shadowing == "between_users":
            return correlated(users, len(aps))
        if self.shadowing == "between_aps_and_users":
            return (correlated(aps, 1).T + correlated(users, 1)) * math.sqrt(0.5)
        # Drawn user by user, so that a larger K adds users to the same drop.
        return rng.standard_normal((len(users), len(aps))).T

    def _correlation(self, aps: Floats, users: Floats) -> Complexes:
        east, north = np.moveaxis(offsets_m(aps, users, self.area_side_m), -1, 0)
        return local_scattering(
            self.L,
            np.arctan2(north, east),
            np.arctan2(self.ap_height_m - self.user_height_m, np.hypot(east, north)),
            math.radians(self.azimuth_spread_deg),
            math.radians(self.elevation_spread_deg),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class ThreeSlopeScenario(GeometricScenario):
    """Ngo et al. 2017: three slopes in the horizontal distance, and shadowing only beyond d1."""

    carrier_mhz: Positive
    d0_m: Positive
    d1_m: Positive

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.d0_m > self.d1_m:
            raise InputError(f"scenario.d0_m={self.d0_m:g} must be at most scenario.d1_m={self.d1_m:g}.")

    def gain_db(self, distance_m: Floats, shadowing_db: Floats) -> Floats:
        constant_db = propagation.hata_constant_db(self.carrier_mhz, self.ap_height_m, self.user_height_m)
        median_db = propagation.three_slope_gain_db(distance_m, constant_db, self.d0_m, self.d1_m)
        return median_db + shadowing_db * (distance_m > self.d1_m)


@dataclass(frozen=True, kw_only=True, eq=False)
class LogDistanceScenario(GeometricScenario):
    """Demir, Björnson and Sanguinetti 2021: one slope, in a distance that includes the height."""

    loss_at_1m_db: Annotated[float, Interval(ge=0, le=200)]
    path_loss_exponent: Annotated[float, Interval(gt=0, le=10)]

    def gain_db(self, distance_m: Floats, shadowing_db: Floats) -> Floats:
        slant_m = np.maximum(np.hypot(distance_m, self.ap_height_m - self.user_height_m), 1)
        return -self.loss_at_1m_db - 10 * self.path_loss_exponent * np.log10(slant_m) + shadowing_db
