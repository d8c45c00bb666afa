"""Compare AP association and power control in uplink cell-free massive MIMO."""

from cfpipe.api import allocate, drops, load, simulate, spectral_efficiency, sweep
from cfpipe.model import Allocation, Drop

__all__ = ["Allocation", "Drop", "allocate", "drops", "load", "simulate", "spectral_efficiency", "sweep"]
