"""What can be measured on a stored point. A metric is the mean or a percentile of a quantity."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from cfpipe.analysis.energy import PowerModel, energy_efficiency
from cfpipe.analysis.traces import Traces
from cfpipe.model import Floats
from cfpipe.results import PER_DROP
from cfpipe.store.logs import PointLog
from cfpipe.store.point import StoredPoint

SE_UNIT = "bit/s/Hz"
USUAL_METRICS = ("se_mean", "se_p5")
STORED_ONLY = ("se_min", "unconverged_drops")  # in a point's summary, with no interval
RECORDED_BY_SOLVERS = ("iterations", "objective")


@dataclass(frozen=True)
class Quantity:
    name: str
    words: str
    unit: str
    read: Callable[[StoredPoint, PowerModel], Floats]  # a row per drop; NaN where a drop has no value
    kind: Literal["per user", "per drop", "trace"] = "per drop"
    best: Literal["highest", "lowest"] | None = "highest"
    recorded_as: str = ""  # the name that a step gave it. Of a trace, `read` gives the last value.
    uses_power_model: bool = False


@dataclass(frozen=True)
class Metric:
    name: str
    words: str
    quantity: Quantity
    level: float | None = None  # of a percentile; None for the mean

    @property
    def shows_weakest_users(self) -> bool:
        low_tail = self.level is not None and self.level < 0.5 and self.quantity in (SE, THROUGHPUT)
        return low_tail or self.quantity.name == "se_min_per_drop"

    @property
    def heading(self) -> str:
        return f"{self.words} ({self.quantity.unit})" if self.quantity.unit else self.words


def _column(name: str) -> Callable[[StoredPoint, PowerModel], Floats]:
    return lambda point, _: point.per_user(name)


def _per_drop(name: str, words: str, unit: str = "", best: Literal["highest"] | None = "highest") -> Quantity:
    column, reduce = PER_DROP[name]
    return Quantity(name, words, unit, lambda point, _: reduce(point.per_user(column))[:, None], best=best)


def _throughput(point: StoredPoint, _: PowerModel) -> Floats:
    return point.flat["scenario.bandwidth_mhz"] * point.per_user("se")


def _method_ms(point: StoredPoint, _: PowerModel) -> Floats:
    return 1000 * PointLog(point.folder.parent, point.folder.name).method_seconds(point.drops)[:, None]


def _recorded(name: str, point: StoredPoint, _: PowerModel) -> Floats:
    return Traces(*point.recorded_series(name)).final()


SE = Quantity("se", "SE per user", SE_UNIT, _column("se"), "per user")
THROUGHPUT = Quantity("throughput_mbps", "Throughput per user", "Mbit/s", _throughput, "per user")
METHOD_MS = Quantity("method_ms", "Time per drop", "ms", _method_ms, best="lowest")
_POWERS = [
    Quantity(name, words, "share of the maximum", _column(name), "per user", None)
    for name, words in (("pilot_power", "Pilot power"), ("data_power", "Data power"))
]
_PER_DROP = [
    _per_drop("se_sum", "Sum SE", SE_UNIT),
    _per_drop("se_min_per_drop", "Least SE of a drop", SE_UNIT),
    _per_drop("jain_index", "Jain's index"),
    _per_drop("aps_per_user", "APs per user", best=None),
    Quantity(
        "energy_efficiency",
        "Energy efficiency",
        "Mbit/J",
        lambda *given: energy_efficiency(*given)[:, None],
        uses_power_model=True,
    ),
    METHOD_MS,
]
_STATISTICS = {"mean": ("Mean", None), "median": ("Median", 0.5), "p5": ("5th-percentile", 0.05)}

BUILT_IN = {
    metric.name: metric
    for metric in (
        *(
            Metric(f"{quantity.name}_{suffix}", f"{words} {noun}", quantity, level)
            for quantity, noun in ((SE, "SE"), (THROUGHPUT, "throughput"))
            for suffix, (words, level) in _STATISTICS.items()
        ),
        Metric("se_p95", "95th-percentile SE", SE, 0.95),
        *(Metric(quantity.name, quantity.words, quantity) for quantity in _PER_DROP),
        *(Metric(f"{quantity.name}_mean", f"Mean {quantity.words.lower()}", quantity) for quantity in _POWERS),
    )
}


def available_metrics(points: Iterable[StoredPoint]) -> dict[str, Metric]:
    """Return the built-in metrics, and then what the steps of these points recorded."""
    metrics = dict(BUILT_IN)
    taken = {*BUILT_IN, *(metric.quantity.name for metric in BUILT_IN.values())}
    for point in points:
        for recorded, is_trace in point.recorded.items():
            name = f"recorded_{recorded}" if recorded in taken else recorded
            if name not in metrics or is_trace:  # a number counts as a trace of one value
                words = recorded[0].upper() + recorded[1:].replace("_", " ")
                quantity = Quantity(
                    name, words, "", partial(_recorded, recorded), "trace" if is_trace else "per drop", None, recorded
                )
                metrics[name] = Metric(name, f"Final {words.lower()}" if is_trace else words, quantity)
    return metrics
