"""Compare AP association and power control in cell-free massive MIMO."""

from cfpipe.api.reading import load, plot, plot_drop, summarize
from cfpipe.api.simulating import allocate, drops, simulate, sinr_terms, spectral_efficiency, sweep
from cfpipe.model import Allocation, Drop

__all__ = [
    "Allocation",
    "Drop",
    "allocate",
    "drops",
    "load",
    "plot",
    "plot_drop",
    "simulate",
    "sinr_terms",
    "spectral_efficiency",
    "summarize",
    "sweep",
]
