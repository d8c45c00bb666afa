"""95 % intervals from a bootstrap that resamples whole drops.

All points with the same number of drops get the same resamples, so a difference of two is paired.
A resample is a count per drop. `scipy.stats.bootstrap` would copy and sort all values for each one,
which takes minutes for a long run.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cfpipe.model import Floats

RESAMPLES = 2_000
LEAST_DROPS = 10
# With less than this, resamples cannot show how far a percentile may be off.
LEAST_PERCENTILE_DROPS = 30
LEAST_TAIL_VALUES = 10
QUANTILES = {"p5": 0.05, "median": 0.5}

_COUNTS_PER_BLOCK = 2_000_000
_WINDOW_SIGMAS = 7


class Estimate(NamedTuple):
    """`low` and `high` are NaN where there is too little data for an interval."""

    value: float
    low: float
    high: float

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


@dataclass(frozen=True, eq=False)
class Statistic:
    value: float
    resampled: Floats  # empty where there is too little data
    drops: int
    effective_drops: float  # a percentile rests mostly on the drops that have values beyond it

    def __sub__(self, other: "Statistic") -> "Statistic":
        if self.drops != other.drops:
            raise ValueError("A paired difference needs the same drops on both sides.")
        resampled = self.resampled - other.resampled if len(self.resampled) and len(other.resampled) else np.empty(0)
        effective_drops = min(self.effective_drops, other.effective_drops)
        return Statistic(self.value - other.value, resampled, self.drops, effective_drops)

    def estimate(self) -> Estimate:
        """Return the percentile interval, widened as a t interval is: the plain one is too narrow for few drops."""
        from scipy.special import ndtr, stdtrit

        # Drops that are all alike, as from one gain matrix, are one sample and no proof of certainty.
        if not len(self.resampled) or np.ptp(self.resampled) <= 1e-12:
            return Estimate(self.value, math.nan, math.nan)
        n = max(self.effective_drops, 2)
        tail = ndtr(-math.sqrt(n / (n - 1)) * stdtrit(n - 1, 0.975))
        low, high = np.quantile(self.resampled, [tail, 1 - tail])
        return Estimate(self.value, float(low), float(high))


def bootstrap(se: Floats) -> dict[str, Statistic]:
    """Return the `mean`, `p5` and `median` of (drops, K) values."""
    drops = len(se)
    values = {"mean": se.mean()} | dict(zip(QUANTILES, np.quantile(se, list(QUANTILES.values())), strict=True))
    parts: dict[str, list[Floats]] = {name: [np.empty(0)] for name in values}
    effective = dict.fromkeys(values, float(drops))
    if drops >= LEAST_DROPS:
        means = se.mean(axis=1)
        levels = QUANTILES if drops >= LEAST_PERCENTILE_DROPS else {}
        windows = {name: _Window(se, q) for name, q in levels.items() if q * se.size >= LEAST_TAIL_VALUES}
        effective |= {name: window.effective_drops for name, window in windows.items()}
        for counts in resample_counts(drops):
            parts["mean"].append(np.einsum("rd,d->r", counts, means) / drops)  # not BLAS: its threads change bits
            for name, window in windows.items():
                parts[name].append(window.quantiles(counts))
    return {
        name: Statistic(float(values[name]), np.concatenate(parts[name]), drops, effective[name]) for name in values
    }


def resample_counts(drops: int) -> Iterable[Floats]:
    """Return blocks of (resamples, drops): how often each drop is drawn."""
    return _kept_counts(drops) if drops * RESAMPLES <= _COUNTS_PER_BLOCK else _drawn_counts(drops)


@lru_cache(maxsize=2)
def _kept_counts(drops: int) -> list[Floats]:
    return list(_drawn_counts(drops))


def _drawn_counts(drops: int) -> Iterator[Floats]:
    rng = np.random.Generator(np.random.PCG64(drops))
    size = max(1, min(_COUNTS_PER_BLOCK // drops, 250))
    for start in range(0, RESAMPLES, size):
        rows = range(min(size, RESAMPLES - start))
        yield np.array([np.bincount(rng.integers(drops, size=drops), minlength=drops) for _ in rows], float)


class _Window:
    """The sorted values around a quantile. That of a resample lies among them, so the rest are only counted."""

    def __init__(self, se: Floats, level: float) -> None:
        drops, K = se.shape
        self._position = level * (se.size - 1)
        order = np.argsort(se, axis=None, kind="stable")
        rank = int(self._position)
        beyond = np.bincount(order[:rank] // K, minlength=drops)
        self.effective_drops = float(rank**2 / (beyond**2).sum())
        reach = int(_WINDOW_SIGMAS * math.sqrt(drops) * beyond.std()) + 4 * K + 10
        start = max(rank - reach, 0)
        inside = order[start : rank + reach]
        self._values, self._drop = se.ravel()[inside], inside // K
        self._below = np.bincount(order[:start] // K, minlength=drops).astype(float)

    def quantiles(self, counts: Floats) -> Floats:
        reached = np.cumsum(np.take(counts, self._drop, axis=1), axis=1)
        rank = int(self._position) - np.einsum("rd,d->r", counts, self._below)[:, None]
        lower, upper = (self._values.take((reached <= rank + step).sum(axis=1), mode="clip") for step in (0, 1))
        return lower + (self._position % 1) * (upper - lower)
