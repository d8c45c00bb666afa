"""The runs of a study as a whole: names, intervals and differences depend on all its points and on its options."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from itertools import cycle

from matplotlib import colormaps
from matplotlib.colors import to_hex

from cfpipe.analysis.measures import Measures
from cfpipe.analysis.metrics import USUAL_METRICS, Metric
from cfpipe.analysis.pairing import Baseline
from cfpipe.store.logs import PointLog
from cfpipe.store.point import StoredPoint
from cfpipe.store.study import Study
from cfpipe.support.options import as_typed
from cfpipe.tracking.entries import LONGEST_NAME, PARTNER_TAG, Entry, marked_name, point_entry
from cfpipe.tracking.numbers import TRACE, cdf_curves, estimates, metric_key, trace_curves
from cfpipe.tracking.view import StudyView

# MLflow draws its own at random, and often gives two runs the same. The dark ones come first.
_COLOURS = [to_hex(colormaps["tab20"](index)) for index in (*range(0, 20, 2), *range(1, 20, 2))]


def study_entries(measures: Measures, baseline: Baseline) -> Iterator[Entry]:
    study = measures.study
    names = _run_names(study)
    energy = {f"energy.{key}": as_typed(value) for key, value in asdict(measures.power_model).items()}
    for point, colour in zip(study.as_typed, cycle(_COLOURS)):
        base = None if baseline.is_own(point) else baseline.partners.get(point)
        entry = point_entry(point, PointLog(study.folder, point.folder.name).record())
        tags = {
            "label": str(study.labels[point])[:LONGEST_NAME],
            "baseline": baseline.name[:LONGEST_NAME] if point in baseline.partners else "none",
            PARTNER_TAG: base.summary["checksum"][:16] if base else "none",
        }
        yield replace(
            entry,
            name=names[point],
            tags=entry.tags | {"mlflow.runColor": colour},
            metrics=estimates(measures, point, base) | entry.metrics,
            curves=cdf_curves(point) | trace_curves(measures, point),
            study_tags=tags | energy,
        )


def study_view(measures: Measures, baseline: Baseline, chosen: Sequence[Metric]) -> StudyView:
    """`chosen` are the report's metrics."""
    main = dict.fromkeys([*map(measures.metric, USUAL_METRICS), *chosen])
    traces = [metric for metric in measures.metrics.values() if metric.quantity.kind == "trace"]
    paired = not all(map(baseline.is_own, baseline.partners))
    return StudyView(
        metrics=[metric_key(metric) for metric in main],
        traces=[TRACE + metric.name for metric in traces],
        baseline=baseline.name if paired else None,
    )


def _run_names(study: Study) -> dict[StoredPoint, str]:
    """A point's title holds the label that it had alone. In its study it may need a longer one."""
    names = {
        point: point.summary["title"].replace(f" {point.summary['label']} (", f" {label} (", 1)[:LONGEST_NAME]
        for point, label in study.labels.items()
    }
    uses = Counter(names.values())
    return {point: marked_name(name, point.folder.name) if uses[name] > 1 else name for point, name in names.items()}
