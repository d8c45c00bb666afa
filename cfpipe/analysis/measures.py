"""The metrics of a study's points, with their intervals and paired differences. Each is worked out once."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from cfpipe.analysis.energy import PowerModel
from cfpipe.analysis.intervals import Sample, Statistic, bootstrap
from cfpipe.analysis.metrics import METHOD_MS, SE, THROUGHPUT, Metric, Quantity, available_metrics
from cfpipe.analysis.traces import Traces
from cfpipe.model import Floats
from cfpipe.store.keys import differing_keys
from cfpipe.store.point import StoredPoint
from cfpipe.store.study import Study
from cfpipe.support.defaults import packaged_defaults
from cfpipe.support.errors import InputError, suggest


class Measures:
    def __init__(self, study: Study, energy: Mapping[str, float] | None = None) -> None:
        self.study = study
        self._energy = dict(energy or {})
        self.metrics = available_metrics(study.points)
        self._known: dict[tuple[StoredPoint, int, str, float | None], Statistic] = {}

    def power_model(self, point: StoredPoint) -> PowerModel:
        stored = self.study.energy.get(point.folder.parent, self.study.choices.energy)
        return PowerModel(**packaged_defaults("", "config")["energy"] | {**stored} | self._energy)

    def power_models_differ(self, points: Sequence[StoredPoint], metrics: Sequence[Metric]) -> bool:
        return any(each.quantity.uses_power_model for each in metrics) and len({*map(self.power_model, points)}) > 1

    @property
    def listed_metrics(self) -> list[Metric]:
        """Those of summary.csv and MLflow. An interval of the 95th percentile is too slow for what it adds."""
        return [metric for metric in self.metrics.values() if metric.level != 0.95]

    def metric(self, name: str, key: str = "metric") -> Metric:
        """`key` is what the user gave the name as."""
        if not isinstance(name, str) or name not in self.metrics:
            raise InputError(f"{key}={name}: there is no such metric. {suggest(str(name), self.metrics, listing=True)}")
        return self.metrics[name]

    def values(self, point: StoredPoint, quantity: Quantity) -> Floats:
        return quantity.read(point, self.power_model(point))

    def paired_values(self, point: StoredPoint, base: StoredPoint, quantity: Quantity) -> Floats:
        """Return the differences, on the drops that both have."""
        drops = min(point.drops, base.drops)
        ours, theirs = (self.values(each, quantity)[:drops] for each in (point, base))
        if ours.shape != theirs.shape:
            raise InputError(
                f"{self.study.labels[point]} has other users than the baseline, so {quantity.name} cannot be "
                f"subtracted user by user. Draw a statistic of it, as in y={quantity.name}_mean x=label."
            )
        return ours - theirs

    def traces(self, point: StoredPoint, quantity: Quantity) -> Traces:
        return Traces(*point.recorded_series(quantity.recorded_as))

    def statistics(self, point: StoredPoint, metrics: Sequence[Metric], drops: int | None = None) -> list[Statistic]:
        """Return the metrics on the first `drops` drops; by default on all."""
        drops = drops or point.drops
        # Throughput is a multiple of the SE, which spares its percentiles a second bootstrap.
        wanted = [(SE if metric.quantity is THROUGHPUT else metric.quantity, metric.level) for metric in metrics]
        new = [item for item in dict.fromkeys(wanted) if (point, drops, item[0].name, item[1]) not in self._known]
        if new:
            values = {quantity: self.values(point, quantity)[:drops] for quantity in dict(new)}
            found = bootstrap([Sample(values[quantity], level) for quantity, level in new])
            self._known |= {(point, drops, q.name, level): s for (q, level), s in zip(new, found, strict=True)}
        return [
            self._known[point, drops, quantity.name, level]
            * (point.flat["scenario.bandwidth_mhz"] if metric.quantity is THROUGHPUT else 1)
            for metric, (quantity, level) in zip(metrics, wanted, strict=True)
        ]

    def differences(self, point: StoredPoint, base: StoredPoint, metrics: Sequence[Metric]) -> list[Statistic]:
        """Return the point's metrics minus those of `base`, on the drops that both have."""
        drops = min(point.drops, base.drops)
        ours, theirs = (self.statistics(each, metrics, drops) for each in (point, base))
        found = {metric: a - b for metric, a, b in zip(metrics, ours, theirs, strict=True)}
        # Where some drops lack a value, only those count on which both sides have one.
        gappy = [metric for metric in found if metric.level is None and found[metric].effective_drops < drops]
        if gappy:
            samples = [Sample(self.paired_values(point, base, m.quantity)) for m in gappy]
            found |= zip(gappy, bootstrap(samples), strict=True)
        return [found[metric] for metric in metrics]

    def caveats(self, points: Sequence[StoredPoint], metrics: Sequence[Metric]) -> list[str]:
        """Return what a reader of these metrics must know."""
        quantities = [metric.quantity for metric in metrics]
        objectives = {_objectives(point) for point in points if "objective" in point.recorded} - {()}
        mixed = len(objectives) > 1 and any(quantity.name == "objective" for quantity in quantities)
        names = "; ".join(" then ".join(each) for each in sorted(objectives))
        caveats = [f"These points' objectives differ ({names}), so their values cannot be compared."] if mixed else []
        if any(quantity.name == "objective" for quantity in quantities) and any(
            point.stand_ins and _objectives(point) for point in points
        ):
            caveats.append("The objective of a step that uses a stand-in is the stand-in's value, not the point's SE.")
        if self.power_models_differ(points, metrics):
            keys = differing_keys((asdict(self.power_model(point)) for point in points), count_absence=False)
            caveats.append(
                f"These studies have different power models ({', '.join(f'energy.{key}' for key in keys)}), and each "
                "uses its own. Give those values to compare them under one."
            )
        caveats += _sampling_caveats(points, metrics)
        return caveats + (self._untimed(points) if METHOD_MS in quantities else [])

    def _untimed(self, points: Sequence[StoredPoint]) -> list[str]:
        untimed = [point for point in points if np.isnan(self.values(point, METHOD_MS)).all()]
        if not untimed:
            return []
        labels = ", ".join(dict.fromkeys(str(self.study.labels[point]) for point in untimed))
        return [
            f"There is no method_ms for {labels}. Times are kept in the study's logs/ since cfpipe 0.2, "
            "and each worker's first drop is not timed."
        ]


def _sampling_caveats(points: Sequence[StoredPoint], metrics: Sequence[Metric]) -> list[str]:
    """A step makes the SEs equal on its own samples. On those that score they scatter, which lowers the least."""
    counts = sorted(
        {
            point.flat["receiver.realizations"]
            for point in points
            if "receiver.realizations" in point.flat and point.flat[f"{point.power_group}.name"] == "max_min"
        }
    )
    if not counts or not any(metric.shows_weakest_users for metric in metrics):
        return []
    return [
        f"Under max_min, the least SE and the low percentiles come out low with receiver.realizations={counts[0]}. "
        "With 200, the least is about 5 % low in the uplink and 8 % in the downlink; four times as many halve that."
    ]


def _objectives(point: StoredPoint) -> tuple[str, ...]:
    """Return what the built-in solvers of this point maximise. A step without that option is named after it."""
    groups = (point.config.get(group, {}) for group in ("pilot_power", "data_power", "ap_power"))
    names = (
        node.get("objective", node.get("name")) for node in groups if "tolerance" in node and "_target_" not in node
    )
    return tuple(map(str, names))
