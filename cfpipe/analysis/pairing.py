"""The baseline of a study, and the point of it that each other point is compared with."""

from dataclasses import dataclass
from typing import Any

from cfpipe.analysis.comparison import Comparison
from cfpipe.store.keys import RECEIVER_LABELS
from cfpipe.store.point import StoredPoint
from cfpipe.store.study import Study
from cfpipe.support.errors import InputError, suggest


@dataclass(frozen=True)
class Baseline:
    name: str
    partners: dict[StoredPoint, StoredPoint]  # for every point that has one; the baseline's own points too

    def is_own(self, point: StoredPoint) -> bool:
        return point in self.partners and self.partners[point].parts == point.parts


def find_baseline(study: Study, wanted: str | None, given_as: str = "baseline") -> Baseline:
    """`wanted` is a label, a preset or a receiver. By default it is the first preset, or else the first label.

    A partner has the point's drops, and differs from it in nothing but the method, or else the receiver.
    """
    shown = Comparison(study)

    def plainness(point: StoredPoint) -> tuple[Any, ...]:
        preset, label, *rest = study.method_order(point)
        return preset, label, len(point.summary["changes"]), point.has_own_step, *rest

    first = min(shown.points, key=plainness)
    if wanted is None and shown.by_receiver:
        wanted = min((point.flat["receiver.name"] for point in shown.points), key=list(RECEIVER_LABELS).index)
    name = str(shown.labels[first]) if wanted is None else wanted
    by_label = [point for point in study.points if name == str(study.labels[point])]
    # A point's own label lacks the swept options that it has at their defaults.
    by_label = by_label or [point for point in study.points if name == point.summary["label"]]
    by_preset = sorted((point for point in study.points if name == point.flat["method.name"]), key=plainness)
    by_receiver = [
        p for p in shown.points if name in (p.flat["receiver.name"], RECEIVER_LABELS[p.flat["receiver.name"]])
    ]

    if by_label or by_preset:
        label = str(study.labels[(by_label or by_preset)[0]])
        methods = {point.parts.method for point in study.points if str(study.labels[point]) == label}
        bases: dict[tuple[str, ...], StoredPoint] = {
            (p.parts.drops, p.parts.scoring): p for p in shown.points if p.parts.method in methods
        }
        found = {point: bases.get((point.parts.drops, point.parts.scoring)) for point in study.points}
        shown_as = {str(shown.labels[base]) for base in bases.values()}
        name = shown_as.pop() if len(shown_as) == 1 else label
    elif by_receiver:
        # Of several with other options, the last has the most realisations.
        by_receiver.sort(key=lambda point: point.flat.get("receiver.realizations", 0))
        bases = {(p.parts.drops, p.parts.method, p.flat["link"]): p for p in by_receiver}
        found = {p: bases.get((p.parts.drops, p.parts.method, p.flat["link"])) for p in study.points}
        name = RECEIVER_LABELS[by_receiver[0].flat["receiver.name"]]
    else:
        choices = dict.fromkeys(shown.series(point) for point in shown.points)
        raise InputError(
            f"{given_as}={wanted} is not compared in this study. {suggest(str(wanted), choices, listing=True)}"
        )
    return Baseline(name, {point: base for point, base in found.items() if base is not None})


def unpaired_warnings(study: Study, baseline: Baseline, points: list[StoredPoint]) -> list[str]:
    alone = [point for point in points if point not in baseline.partners]
    labels = list(dict.fromkeys(str(study.labels[point].without_options()) for point in alone))
    if not alone:
        return []
    return [
        f"{len(alone)} of the points ({'; '.join(labels[:3])}{'; …' if labels[3:] else ''}) have no paired difference: "
        f"no {baseline.name} point has their scenario and seed, and is otherwise alike."
    ]
