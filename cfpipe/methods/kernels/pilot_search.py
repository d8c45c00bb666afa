"""Local search over pilot assignments. A move changes the SINRs of two pilot groups only."""

import numpy as np

from cfpipe.jit import compiled
from cfpipe.methods.kernels.objective import value_and_slope
from cfpipe.methods.objectives import Objective
from cfpipe.model import Floats
from cfpipe.receivers.kernels.groups import ap_load, pack_group
from cfpipe.receivers.kernels.sinr import group_sinr, network_sinr
from cfpipe.receivers.network import Network

LEAST_GAIN = 1e-12  # relative; smaller gains could be rounding


@compiled
def improve_pilots(
    network: Network, objective: Objective, pilot_power: Floats, data_power: Floats, passes: int
) -> None:
    """Change `network.pilot` in place. Each pass tries, user by user, every move and every trade."""
    pilot = network.pilot
    K = len(pilot)
    pilots = min(network.tau_p, K)
    load = ap_load(network, pilot_power, data_power)
    sinr = network_sinr(network, pilot_power, data_power)
    value, _ = value_and_slope(objective, sinr)
    trial = np.empty(K)
    for _ in range(passes):
        moved = False
        for k in range(K):
            for option in range(pilots + k):
                partner = k if option < pilots else option - pilots
                old, new = pilot[k], option if option < pilots else pilot[partner]
                if new == old:
                    continue
                pilot[partner] = old
                pilot[k] = new
                for j in range(K):
                    trial[j] = sinr[j]
                for changed in (old, new):
                    group_sinr(network, pack_group(network, changed), pilot_power, data_power, load, trial)
                trial_value, _ = value_and_slope(objective, trial)
                if trial_value > value + LEAST_GAIN * abs(value):
                    value, sinr, trial, moved = trial_value, trial, sinr, True
                else:
                    pilot[partner] = new
                    pilot[k] = old
        if not moved:
            break
