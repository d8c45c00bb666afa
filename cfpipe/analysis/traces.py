"""Traces of unequal lengths. One that has ended keeps its last value, so each iteration has the same drops."""

from typing import NamedTuple

import numpy as np

from cfpipe.model import Floats, Integers


class Traces(NamedTuple):
    """They are never padded into one table, which a single long trace would make huge."""

    values: Floats  # all traces, one after the other
    lengths: Integers  # per drop; 0 where it has none

    def at(self, drops: Integers, steps: Integers) -> Floats:
        """Return (drops, steps). These drops must have a trace."""
        starts = (self.lengths.cumsum() - self.lengths)[drops, None]
        return self.values[starts + np.minimum(steps, self.lengths[drops, None] - 1)]

    def final(self) -> Floats:
        """Return (drops, 1), with NaN where there is no trace."""
        last = np.full((len(self.lengths), 1), np.nan)
        last[self.lengths > 0, 0] = self.values[self.lengths.cumsum()[self.lengths > 0] - 1]
        return last

    def mean(self, drops: Integers, length: int) -> Floats:
        """Return the mean over these drops, at each of the first `length` iterations."""
        chosen = np.isin(np.arange(len(self.lengths)), drops).repeat(self.lengths)
        step = np.arange(len(self.values)) - (self.lengths.cumsum() - self.lengths).repeat(self.lengths)
        running = np.bincount(step[chosen], self.values[chosen], length)[:length]
        ended = np.bincount(self.lengths[drops], self.final()[drops, 0], length)[:length].cumsum()
        return (running + ended) / len(drops)
