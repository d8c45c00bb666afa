"""The power that a network draws, after Mai, Ngo and Tran 2022; docs/figures.md has the formula."""

from dataclasses import dataclass

import numpy as np

from cfpipe.model import Floats
from cfpipe.store.point import StoredPoint


@dataclass(frozen=True)
class PowerModel:
    amplifier_efficiency: float
    user_w: float
    antenna_w: float
    fronthaul_w: float
    fronthaul_w_per_gbps: float


def energy_efficiency(point: StoredPoint, model: PowerModel) -> Floats:
    """Return each drop's summed throughput over its power, in Mbit/J."""
    scenario = point.config["scenario"]
    throughput_mbps = scenario["bandwidth_mhz"] * point.per_user("se")
    training = scenario["tau_p"] / scenario["tau_c"]
    pilots_mw = point.per_user("pilot_power").sum(axis=1) * scenario["max_power_mw"]
    if point.flat["link"] == "downlink":
        data_mw = point.ap_power().sum(axis=1) * scenario["ap_max_power_mw"]
    else:
        data_mw = point.per_user("data_power").sum(axis=1) * scenario["max_power_mw"]
    radiated_w = (training * pilots_mw + (1 - training) * data_mw) / 1000
    active_aps = np.array([point.unpack_serves(packed).any(axis=1).sum() for packed in point.per_drop("serves")])
    fronthaul_gbps = (throughput_mbps * point.per_user("serving_aps")).sum(axis=1) / 1000
    power_w = (
        radiated_w / model.amplifier_efficiency
        + model.user_w * scenario["K"]
        + (model.antenna_w * scenario["L"] + model.fronthaul_w) * active_aps
        + model.fronthaul_w_per_gbps * fronthaul_gbps
    )
    return np.divide(throughput_mbps.sum(axis=1), power_w, out=np.zeros(point.drops), where=power_w > 0)
