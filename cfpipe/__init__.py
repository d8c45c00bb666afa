"""Compare AP association and power control in uplink cell-free massive MIMO."""

from cfpipe.api import load, simulate, spectral_efficiency
from cfpipe.model import Allocation, Drop

__all__ = ["Allocation", "Drop", "load", "simulate", "spectral_efficiency"]
