"""A precoder on one drop: what its AP powers are worth, and what a step needs in order to choose them."""

from dataclasses import dataclass

import numpy as np

from cfpipe.model import Allocation, Drop, Floats
from cfpipe.receivers.beams import Beams, all_sinrs
from cfpipe.receivers.centralised_precoding import centralised_beams, precoder_norms
from cfpipe.receivers.clusters import Design
from cfpipe.receivers.estimation import LEAST_STEP_REALIZATIONS, Samples
from cfpipe.receivers.local_precoding import Links, mmse_links, mr_links

_STEP_PURPOSE = "ap power/"


def in_proportion(merit: Floats) -> Floats:
    """Scale each row that is not all 0 to a sum of 1."""
    total = merit.sum(axis=1, keepdims=True)
    return merit / np.where(total > 0, total, 1)


@dataclass(frozen=True)
class LocalPrecoder:
    drop: Drop
    allocation: Allocation
    design: Design | None  # None: MR
    realizations: int

    def sinr(self, ap_power: Floats) -> Floats:
        links = self._links(self.realizations, "")
        return all_sinrs(links.beams, np.sqrt(ap_power[links.ap, links.user]))

    def fractional(self) -> Floats:
        """ρ_mk ∝ √β_mk over the users that the AP serves."""
        return in_proportion(np.sqrt(self.drop.gain) * self.allocation.serves)

    def rehearsal(self) -> Links:
        """Return the beams on samples of the steps' own."""
        return self._links(max(self.realizations, LEAST_STEP_REALIZATIONS), _STEP_PURPOSE)

    def _links(self, count: int, purpose: str) -> Links:
        if self.design is None:
            return mr_links(self.drop, self.allocation)
        return mmse_links(Samples(self.drop, self.allocation, count, purpose), self.design.partial)


@dataclass(frozen=True)
class CentralisedPrecoder:
    drop: Drop
    allocation: Allocation
    design: Design
    realizations: int

    def sinr(self, ap_power: Floats) -> Floats:
        beams = self._beams(self.realizations, "", ap_power)
        return all_sinrs(beams, np.ones(len(beams.users)))

    def shares(self) -> Floats:
        """Return (M, K): s_mk, the part of user k's power that AP m sends if the precoder keeps its direction."""
        return in_proportion(self._norms().T).T

    def fractional(self) -> Floats:
        """ρ_mk = s_mk f_k / max_{m∈C_k} Σ_{j served by m} f_j ω_j.

        Here ω_k = max_m s_mk and f_k = (ω_k Σ_{C_k} β_mk)^−0.5 (Demir, Björnson and Sanguinetti 2021).
        """
        shares, serves = self.shares(), self.allocation.serves
        largest = shares.max(axis=0)
        merit = np.where(largest > 0, largest * (self.drop.gain * serves).sum(axis=0), np.inf) ** -0.5
        fullest = (serves * (serves @ (merit * largest))[:, None]).max(axis=0)
        return shares * merit / np.where(fullest > 0, fullest, 1)

    def rehearsal(self) -> Beams:
        """Return the beams on samples of the steps' own. Their amplitude is √ρ_k, for ρ_mk = ρ_k s_mk."""
        return self._beams(self._step_count, _STEP_PURPOSE, self.shares())

    @property
    def _step_count(self) -> int:
        return max(self.realizations, LEAST_STEP_REALIZATIONS)

    def _norms(self) -> Floats:
        return precoder_norms(self.drop, self.allocation, self.design, self._step_count, _STEP_PURPOSE)

    def _beams(self, count: int, purpose: str, ap_power: Floats) -> Beams:
        samples = Samples(self.drop, self.allocation, count, purpose)
        return centralised_beams(samples, self.design, self._norms(), ap_power)
