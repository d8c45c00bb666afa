"""What a reader of certain metrics must know."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np

from cfpipe.analysis.measures import Measures
from cfpipe.analysis.metrics import Metric
from cfpipe.analysis.quantities import BUILT_IN, METHOD_MS, RATES, SINR_DB
from cfpipe.store.keys import differing_keys
from cfpipe.store.point import StoredPoint

Points = Sequence[StoredPoint]


def caveats(measures: Measures, points: Points, metrics: Sequence[Metric]) -> Iterator[str]:
    quantities = list(dict.fromkeys(metric.quantity for metric in metrics))

    def labels(some: Points) -> str:
        return ", ".join(dict.fromkeys(str(measures.study.labels[point]) for point in some))

    if any(quantity.name == "objective" for quantity in quantities):
        yield from _about_objectives([point for point in points if "objective" in point.recorded])
    if measures.power_models_differ(points, metrics):
        keys = differing_keys((asdict(measures.power_model(point)) for point in points), count_absence=False)
        yield (
            f"These studies have different power models ({', '.join(f'energy.{key}' for key in keys)}), and each "
            "uses its own. Give those values to compare them under one."
        )
    if any(quantity.uses_power_model for quantity in quantities):
        planned = {point: point.config["method"]["energy"] for point in points if "energy" in point.config["method"]}
        if other := [point for point in planned if planned[point] != asdict(measures.power_model(point))]:
            yield f"The steps of {labels(other)} were given another power model than the one that measures them here."
    yield from _about_sampling([point for point in points if "receiver.realizations" in point.flat], metrics)
    for name in (each.name for each in quantities if each.recorded_as and each.name in (*BUILT_IN, "nmse")):
        yield f"{name} is what a step recorded under that name. The built-in one is built_in_{name}."
    if SINR_DB in quantities and (silent := [point for point in points if not point.per_user("se").all()]):
        yield f"Under {labels(silent)}, some users have an SINR of 0. That is −∞ dB, and so is any mean with them."
    if METHOD_MS in quantities and (untimed := [p for p in points if np.isnan(measures.values(p, METHOD_MS)).all()]):
        yield (
            f"There is no method_ms for {labels(untimed)}. Times are kept in the study's logs/ since cfpipe 0.2, "
            "and each worker's first drop is not timed."
        )


def _about_sampling(sampled: Points, metrics: Sequence[Metric]) -> Iterator[str]:
    """A step sets the SEs on its own samples. On those that score, they scatter."""
    counts = [p.flat["receiver.realizations"] for p in sampled if p.flat[f"{p.power_group}.name"] == "max_min"]
    if counts and any(metric.shows_weakest_users for metric in metrics):
        yield (
            f"Under max_min, the least SE and the low percentiles come out low with receiver.realizations="
            f"{min(counts)}. With 200, the least is about 5 % low in the uplink and 8 % in the downlink; four times as "
            "many halve that."
        )
    aimed = any(np.any(point.flat.get(f"{point.power_group}.target_se", 0)) for point in sampled)
    if aimed and any(metric.below is not None and metric.quantity in RATES for metric in metrics):
        yield (
            "Under a Monte Carlo receiver the scored SEs scatter about target_se, so about half of the users fall "
            "below it. Count outage below a lower value, or use the metric infeasible."
        )


def _about_objectives(points: Points) -> Iterator[str]:
    objectives = set(map(_objectives, points)) - {()}
    if len(objectives) > 1:
        names = "; ".join(" then ".join(each) for each in sorted(objectives))
        yield f"These points' objectives differ ({names}), so their values cannot be compared."
    if any(point.stand_ins and _objectives(point) for point in points):
        yield "The objective of a step that uses a stand-in is the stand-in's value, not the point's SE."


def _objectives(point: StoredPoint) -> tuple[str, ...]:
    """Return what the built-in solvers of this point maximise. A step without that option is named after it."""
    groups = (point.config.get(group, {}) for group in ("pilot_power", "data_power", "ap_power"))
    names = (
        node.get("objective", node.get("name")) for node in groups if "tolerance" in node and "_target_" not in node
    )
    return tuple(map(str, names))
