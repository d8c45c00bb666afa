"""What can be read from a stored point: a value per user or per drop."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from cfpipe.analysis.traces import Traces
from cfpipe.energy import PowerModel, transmit_power_w
from cfpipe.model import FLAGS, Flags, Floats
from cfpipe.results import PER_DROP
from cfpipe.store.logs import PointLog
from cfpipe.store.point import StoredPoint

SE_UNIT = "bit/s/Hz"
_FLAG_WORDS = {"infeasible": "Share of infeasible drops", "fallback": "Share of fallbacks"}
Reader = Callable[[StoredPoint, PowerModel], Floats]


@dataclass(frozen=True, eq=False)
class Quantity:
    name: str
    words: str
    unit: str
    read: Reader  # a row per drop; NaN where a drop has no value
    kind: Literal["per user", "per drop", "trace"] = "per drop"
    best: Literal["highest", "lowest"] | None = "highest"
    recorded_as: str = ""  # the name that a step gave it. Of a trace, `read` gives the last value.
    uses_power_model: bool = False
    is_own: bool = False  # a function of the user's, whose name is never reworded

    @property
    def is_flag(self) -> bool:
        return self.recorded_as in FLAGS


def _column(name: str) -> Reader:
    return lambda point, _: point.per_user(name).astype(float)


def _per_drop(name: str, words: str, unit: str = "", best: Literal["highest"] | None = "highest") -> Quantity:
    column, reduce = PER_DROP[name]
    return Quantity(name, words, unit, lambda point, _: reduce(point.per_user(column))[:, None], best=best)


def _throughput(point: StoredPoint, _: PowerModel) -> Floats:
    return point.flat["scenario.bandwidth_mhz"] * point.per_user("se")


def _sinr_db(point: StoredPoint, _: PowerModel) -> Floats:
    nats = point.per_user("se") * np.log(2) / (1 - point.flat["scenario.tau_p"] / point.flat["scenario.tau_c"])
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.expm1(nats))


def _serves(point: StoredPoint) -> Iterator[Flags]:
    return map(point.unpack_serves, point.per_drop("serves"))


def _active_aps(point: StoredPoint, _: PowerModel) -> Floats:
    return np.array([[serves.any(axis=1).sum()] for serves in _serves(point)], float)


def _users_per_ap_max(point: StoredPoint, _: PowerModel) -> Floats:
    return np.array([[serves.sum(axis=1).max()] for serves in _serves(point)], float)


def _fronthaul_mbps_max(point: StoredPoint, model: PowerModel) -> Floats:
    return np.array([[(s @ mbps).max()] for s, mbps in zip(_serves(point), _throughput(point, model), strict=True)])


def _transmit_power_w(point: StoredPoint, _: PowerModel) -> Floats:
    scenario = point.config["scenario"]
    pilots_mw = point.per_user("pilot_power").sum(axis=1) * scenario["max_power_mw"]
    if point.flat["link"] == "downlink":
        data_mw = point.ap_power().sum(axis=1) * scenario["ap_max_power_mw"]
    else:
        data_mw = point.per_user("data_power").sum(axis=1) * scenario["max_power_mw"]
    return transmit_power_w(pilots_mw, data_mw, scenario["tau_p"] / scenario["tau_c"])[:, None]


def _power_w(point: StoredPoint, model: PowerModel) -> Floats:
    fronthaul_mbps = (_throughput(point, model) * point.per_user("serving_aps")).sum(axis=1, keepdims=True)
    K, L = point.flat["scenario.K"], point.flat["scenario.L"]
    return model.power_w(_transmit_power_w(point, model), K, _active_aps(point, model), L, fronthaul_mbps)


def _energy_efficiency(point: StoredPoint, model: PowerModel) -> Floats:
    mbps, power_w = _throughput(point, model).sum(axis=1, keepdims=True), _power_w(point, model)
    return np.divide(mbps, power_w, out=np.zeros_like(mbps), where=power_w > 0)


def _method_ms(point: StoredPoint, _: PowerModel) -> Floats:
    return 1000 * PointLog(point.folder.parent, point.folder.name).method_seconds(point.drops)[:, None]


SE = Quantity("se", "SE per user", SE_UNIT, _column("se"), "per user")
THROUGHPUT = Quantity("throughput_mbps", "Throughput per user", "Mbit/s", _throughput, "per user")
SINR_DB = Quantity("sinr_db", "SINR per user", "dB", _sinr_db, "per user")
METHOD_MS = Quantity("method_ms", "Time per drop", "ms", _method_ms, best="lowest")
RATES = (SE, THROUGHPUT, SINR_DB)
BUILT_IN = {
    quantity.name: quantity
    for quantity in (
        *RATES,
        Quantity("pilot_power", "Pilot power", "share of the maximum", _column("pilot_power"), "per user", None),
        Quantity("data_power", "Data power", "share of the maximum", _column("data_power"), "per user", None),
        Quantity("serving_aps", "Serving APs per user", "", _column("serving_aps"), "per user", None),
        _per_drop("se_sum", "Sum SE", SE_UNIT),
        _per_drop("se_min_per_drop", "Least SE of a drop", SE_UNIT),
        _per_drop("jain_index", "Jain's index"),
        _per_drop("aps_per_user", "APs per user", best=None),
        Quantity("energy_efficiency", "Energy efficiency", "Mbit/J", _energy_efficiency, uses_power_model=True),
        Quantity("power_w", "Total power", "W", _power_w, best="lowest", uses_power_model=True),
        Quantity("transmit_power_w", "Transmit power", "W", _transmit_power_w, best="lowest"),
        Quantity("active_aps", "Active APs", "", _active_aps, best=None),
        Quantity("users_per_ap_max", "Users of the fullest AP", "", _users_per_ap_max, best="lowest"),
        Quantity("fronthaul_mbps_max", "Fronthaul of the fullest AP", "Mbit/s", _fronthaul_mbps_max, best="lowest"),
        METHOD_MS,
    )
}


def recorded_quantity(name: str, recorded_as: str, is_trace: bool) -> Quantity:
    words = _FLAG_WORDS.get(recorded_as) or recorded_as[0].upper() + recorded_as[1:].replace("_", " ")
    read = partial(_recorded, recorded_as)
    return Quantity(name, words, "", read, "trace" if is_trace else "per drop", None, recorded_as)


def _recorded(name: str, point: StoredPoint, _: PowerModel) -> Floats:
    return Traces(*point.recorded_series(name)).final()
