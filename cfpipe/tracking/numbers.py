"""A point's numbers under the names that they have in MLflow.

MLflow puts the charts of names with a slash into a section each, which keeps the intervals out of the way.
"""

import math
from collections.abc import Sequence

import numpy as np

from cfpipe.analysis.intervals import Estimate
from cfpipe.analysis.measures import Measures
from cfpipe.analysis.metrics import STORED_ONLY, Metric
from cfpipe.store.point import StoredPoint

Curve = dict[int, float]  # by step

CDF_SE, CDF_SHARE, RUN_TIME = "cdf/se", "cdf/share", "run_time_s"
TRACE, DIFFERENCE, INTERVAL, DIFFERENCE_INTERVAL = "trace/", "difference/", "interval/", "difference_interval/"

_MOST_STEPS = 200


def metric_key(metric: Metric) -> str:
    """A step may record a name that a run has already."""
    return f"recorded_{metric.name}" if metric.name in (*STORED_ONLY, RUN_TIME) else metric.name


def estimates(
    measures: Measures, metrics: Sequence[Metric], point: StoredPoint, base: StoredPoint | None
) -> dict[str, float]:
    """Return every metric that the point has, its interval, and its paired difference from `base`."""
    numbers: dict[str, float] = {}
    for metric, statistic in zip(metrics, measures.statistics(point, metrics), strict=True):
        numbers |= _named(metric, statistic.estimate(), "", INTERVAL)
    if base is not None:
        theirs = zip(metrics, measures.statistics(base, metrics), strict=True)
        shared = [metric for metric, each in theirs if metric_key(metric) in numbers and math.isfinite(each.value)]
        for metric, difference in zip(shared, measures.differences(point, base, shared), strict=True):
            numbers |= _named(metric, difference.estimate(), DIFFERENCE, DIFFERENCE_INTERVAL)
    return numbers


def cdf_curves(point: StoredPoint) -> dict[str, Curve]:
    """The step is the percentile. The share is there so that a chart can have the SE as its x axis."""
    shares = np.arange(101) / 100
    quantiles = np.quantile(point.per_user("se"), shares)
    return {CDF_SE: dict(enumerate(quantiles.tolist())), CDF_SHARE: dict(enumerate(shares.tolist()))}


def trace_curves(measures: Measures, point: StoredPoint) -> dict[str, Curve]:
    """Return each trace's mean over the drops. A long one is thinned, least at its start, where it moves most."""
    curves = {}
    for quantity in measures.catalogue.recorded.values():
        if quantity.kind == "trace":
            traces = measures.traces(point, quantity)
            length = int(traces.lengths.max())
            if length > 1:
                steps = np.arange(length) if length <= _MOST_STEPS else np.geomspace(1, length, _MOST_STEPS) - 1
                kept = np.unique(steps.round().astype(int))
                means = traces.mean(np.flatnonzero(traces.lengths), length)[kept]
                curves[TRACE + quantity.name] = dict(zip(kept.tolist(), means.tolist(), strict=True))
    return curves


def _named(metric: Metric, estimate: Estimate, section: str, interval_section: str) -> dict[str, float]:
    key = metric_key(metric)
    names = (section + key, f"{interval_section}{key}_low", f"{interval_section}{key}_high")
    return {name: float(value) for name, value in zip(names, estimate, strict=True) if math.isfinite(value)}
