"""From a study and a few choices to a chart. Every figure of curves is made here."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any, Literal

import numpy as np

from cfpipe.analysis.caveats import caveats
from cfpipe.analysis.comparison import Comparison, select
from cfpipe.analysis.intervals import Estimate, Sample, bootstrap, quantiles
from cfpipe.analysis.measures import Measures
from cfpipe.analysis.metrics import Metric, Wanted
from cfpipe.analysis.pairing import Baseline, find_baseline
from cfpipe.analysis.quantities import Quantity
from cfpipe.figures.curves import Curve, CurveChart, Panel
from cfpipe.figures.layout import Layout, companions, lay_out, swept_options
from cfpipe.figures.series import Legend, legend_texts, naming
from cfpipe.figures.wording import (
    axis_label,
    capitalised,
    checked_text,
    figure_text,
    plain,
    point_phrase,
)
from cfpipe.model import Floats
from cfpipe.store.keys import FUNCTION_GROUPS, is_number
from cfpipe.store.parts import part_of
from cfpipe.store.point import StoredPoint
from cfpipe.support.errors import InputError, did_you_mean, suggest
from cfpipe.support.names import in_sentence

CDF_LEVELS = np.linspace(0, 1, 401)
ITERATION = "iteration"

_BASELINE = "\0"  # in an axis's label, until the baseline's name is known
_MOST_INTERVALS = 80  # along a trace

Keys = str | Sequence[str] | None


@dataclass(frozen=True)
class _Source:
    """The numbers of a point: its own, or its paired differences from the baseline."""

    measures: Measures
    baseline: Baseline | None

    def trace(self, name: str, point: StoredPoint, quantity: Quantity) -> Curve:
        sides = [point, *([self.baseline.partners[point]] if self.baseline else [])]
        traces, common = [self.measures.traces(side, quantity) for side in sides], min(side.drops for side in sides)
        drops = np.flatnonzero(np.all([each.lengths[:common] for each in traces], axis=0))
        if not len(drops):
            return _no_curve(name)
        length = max(int(each.lengths[drops].max()) for each in traces)
        # Solvers move most at first, so that is where most intervals are.
        marked = np.unique(np.geomspace(1, length, _MOST_INTERVALS).round().astype(int) - 1)
        values = reduce(np.subtract, (each.at(drops, marked) for each in traces))
        interval = np.full((2, length), np.nan)
        found = bootstrap([Sample(column[:, None]) for column in values.T])
        interval[:, marked] = np.transpose([statistic.estimate()[1:] for statistic in found])
        means = reduce(np.subtract, (each.mean(drops, length) for each in traces))
        return Curve(name, np.arange(length, dtype=float), means, interval)

    def values(self, point: StoredPoint, quantity: Quantity) -> Floats:
        """Return the rows of the drops that have a value."""
        if self.baseline:
            values = self.measures.paired_values(point, self.baseline.partners[point], quantity)
        else:
            values = self.measures.values(point, quantity)
        return values[~np.isnan(values[:, 0])]

    def estimate(self, point: StoredPoint, metric: Metric) -> Estimate:
        if self.baseline:
            return self.measures.differences(point, self.baseline.partners[point], [metric])[0].estimate()
        return self.measures.statistics(point, [metric])[0].estimate()

    def heading(self, words: str, unit: str) -> str:
        return figure_text(words) + (f" minus {_BASELINE}" if self.baseline else "") + (f" ({unit})" if unit else "")


@dataclass(frozen=True)
class _Axes:
    """What is drawn against what."""

    kind: Literal["cdf", "trend", "trace"]
    columns: tuple[str, str]
    labels: tuple[str, str]
    curve: Callable[[str, list[StoredPoint]], Curve]
    along: dict[StoredPoint, list[str]]
    categories: dict[str, str] | None = None


def make_chart(
    measures: Measures,
    y: Wanted = "se",
    x: Wanted | None = None,
    curves: Keys = "label",
    panels: Keys = None,
    where: Mapping[str, Any] | None = None,
    labels: Mapping[str, str] | None = None,
    order: Keys = None,
    styles: Mapping[str, Mapping[str, Any]] | None = None,
    baseline: str | None = None,
    intervals: bool = True,
    xlabel: str | None = None,
    ylabel: str | None = None,
) -> CurveChart:
    """See `cfpipe.plot`."""
    for option, value in (("labels", labels), ("styles", styles)):
        if value is not None and not isinstance(value, Mapping):
            raise InputError(f"{option}={value}: must map the curves' names to values, as in {{F-PPC: …}}.")
    study, warnings = measures.study, list[str]()
    points = select(study, where)
    base = None if baseline is None else find_baseline(study, baseline)
    if base:
        warnings += base.warnings(points)
        points = [point for point in points if point in base.partners and not base.is_own(point)]
        if not points:
            raise InputError(f"baseline={baseline}: no other point has its scenario and seed, and is otherwise alike.")
    metric = _y_metric(measures, y, x)
    across = _x_metric(measures, x)
    drawn_metrics = [metric, *([across] if across else [])]
    keys = [x, *_as_list(curves), *_as_list(panels)]
    if "study" not in keys and measures.power_models_differ(points, drawn_metrics):
        keys, curves = [*keys, "study"], [*_as_list(curves), "study"]
    comparison = Comparison(study, points, apart=[key for key in ("drops", "study") if key in keys])
    lowest = [replace(metric, level=0.0)] if x is None else []  # a CDF shows every percentile
    warnings += caveats(measures, comparison.points, [*drawn_metrics, *lowest])
    curve_keys, panel_keys = (
        [_key(comparison, key, option) for key in _as_list(keys)]
        for option, keys in (("curves", curves), ("panels", panels))
    )
    axes = _axes(_Source(measures, base), comparison, metric, across or x, [*curve_keys, *panel_keys])
    layout = lay_out(comparison, axes.along, curve_keys, panel_keys)
    drawn = _panels(comparison, layout, axes, intervals)
    names = {curve.name for panel in drawn for curve in panel.curves}
    if not names:
        raise InputError(" ".join([f"None of these points has a value of {metric.name}.", *warnings]))
    legend = Legend(study, {name: curve for name, curve in layout.curves.items() if name in names}, base)
    legend.rename(labels or {})
    legend.restyle(styles or {})
    legend.reorder(_as_list(order))
    x_text, y_text = (
        usual.replace(_BASELINE, legend.baseline_text or "") if given is None else checked_text(str(given))
        for usual, given in zip(axes.labels, (xlabel, ylabel), strict=True)
    )
    categories = axes.categories
    if categories and axes.columns[0] == "label":  # a tick has the words of its curve
        categories = {
            name: legend.series[name].text if name in legend.series else categories[name] for name in categories
        }
    chart = CurveChart(
        axes.kind,
        axes.columns,
        (x_text, y_text),
        drawn,
        legend.series,
        categories=categories,
        from_zero=metric.quantity.kind == "per user" and metric.unit != "dB" and not base,
        differences=bool(base),
        warnings=tuple(warnings),
    )
    return replace(chart, log_x=axes.kind == "trend" and not axes.categories and _spans_decades(chart))


def caption(chart: CurveChart) -> str:
    x, y = map(plain, chart.labels)
    if chart.kind == "cdf":
        return f"CDF of the {in_sentence(x)}."
    return f"{y} against {in_sentence(x)}, with 95 % intervals where there are enough drops."


def _as_list(keys: Keys) -> list[str]:
    return [] if keys is None else [str(keys)] if isinstance(keys, str | int | float) else list(keys)


def _key(comparison: Comparison, name: str, given_as: str) -> str:
    """On a figure, a method is its label."""
    return "label" if name == "method" else comparison.key(name, given_as)


def _y_metric(measures: Measures, y: Wanted, x: Wanted | None) -> Metric:
    """A quantity's name stands for its mean."""
    metric = measures.metric(y, "y")
    quantity = metric.quantity
    is_quantity = metric.is_mean and (not metric.name.endswith("_mean") or metric.name == quantity.name)
    if x is None and not is_quantity:
        raise InputError(
            f"y={y} is one number per point, so it needs an x, such as x=scenario.K or x=label. "
            f"y={quantity.name} draws its CDF."
        )
    if x == ITERATION and not (is_quantity and quantity.kind == "trace"):
        traces = [name for name, each in measures.catalogue.recorded.items() if each.kind == "trace"]
        raise InputError(f"x={ITERATION} needs a trace that a step recorded, and y={y} is none. {suggest('', traces)}")
    return replace(metric, name=f"{metric.name}_mean") if is_quantity and quantity.kind == "per user" else metric


def _x_metric(measures: Measures, x: Wanted | None) -> Metric | None:
    """A config key or a group comes first: data_power is both a group and a quantity."""
    keys = {"scenario", "method", *FUNCTION_GROUPS}
    root = x.partition(".")[0] if isinstance(x, str) else ""
    try:
        return None if x is None or root in keys else measures.catalogue.find(x)
    except InputError:
        if did_you_mean(root, keys) and not Path(f"{root}.py").exists():  # a mistyped key, and no file of metrics
            return None
        raise


def _axes(
    source: _Source, comparison: Comparison, metric: Metric, x: Metric | Wanted | None, taken: list[str]
) -> _Axes:
    quantity, still = metric.quantity, {point: list[str]() for point in comparison.points}
    y_label = source.heading(metric.words, metric.unit)
    if x is None:

        def cdf(name: str, points: list[StoredPoint]) -> Curve:
            values = source.values(points[0], quantity)
            found = quantiles(values, CDF_LEVELS) if values.size else np.nan * CDF_LEVELS
            drawn = np.isfinite(found)
            return Curve(name, found[drawn], CDF_LEVELS[drawn]) if drawn.sum() > 1 else _no_curve(name)

        words = metric.words if quantity.kind == "trace" else quantity.words
        return _Axes("cdf", (quantity.name, "cdf"), (source.heading(words, quantity.unit), "CDF"), cdf, still)

    if x == ITERATION:
        labels = "Iteration", source.heading(quantity.words, quantity.unit)
        return _Axes("trace", (ITERATION, metric.name), labels, lambda n, p: source.trace(n, p[0], quantity), still)

    def trend(position: Callable[[StoredPoint], float], rank: Callable[[StoredPoint], float]) -> Callable[..., Curve]:
        def curve(name: str, points: list[StoredPoint]) -> Curve:
            rows = np.array([(position(point), *source.estimate(point, metric)) for point in sorted(points, key=rank)])
            rows = rows[np.isfinite(rows[:, 1])]
            return Curve(name, rows[:, 0], rows[:, 1], rows[:, 2:].T)

        return curve

    values = comparison.values
    if isinstance(x, Metric):
        across, swept = x, swept_options(comparison, taken)
        curve = trend(
            lambda point: source.measures.statistics(point, [across])[0].value,
            lambda point: values[point].get(swept.get(point, ""), 0),
        )
        along = {point: [swept[point]] if point in swept else [] for point in comparison.points}
        return _Axes("trend", (x.name, metric.name), (figure_text(x.heading), y_label), _placed(curve), along)

    try:
        key = _key(comparison, str(x), "x")
    except InputError as error:
        raise InputError(f"{error} A metric or {ITERATION} can be x too.") from None
    if all(
        is_number(each[key]) or (each[key] is None and part_of(key) == "method")
        for each in values.values()
        if key in each
    ):

        def number(point: StoredPoint) -> float:
            return values[point][key] if is_number(values[point].get(key)) else math.nan

        beside = companions(comparison, key)
        along = {point: [] if math.isnan(number(point)) else [key, *beside] for point in comparison.points}
        return _Axes("trend", (key, metric.name), (axis_label(key, beside), y_label), trend(number, number), along)

    categories = _categories(comparison, key)
    places = list(categories)

    def place(point: StoredPoint) -> float:
        return places.index(str(values[point][key])) if key in values[point] else math.nan

    implied = [each for each in comparison.setting_keys if each not in comparison.shown_keys and key == "scenario.name"]
    along = {point: [key, *implied] for point in comparison.points}
    return _Axes("trend", (key, metric.name), (axis_label(key), y_label), trend(place, place), along, categories)


def _categories(comparison: Comparison, key: str) -> dict[str, str]:
    """Return the words under each value's tick."""
    points = {str(values[key]): point for point, values in comparison.values.items() if key in values}
    if key == "label":
        return dict(zip(points, legend_texts([naming(comparison, p, [key], ()) for p in points.values()]), strict=True))
    texts = {name: point_phrase(p, key, comparison.values[p][key], first=True) for name, p in points.items()}
    return {name: capitalised(text.partition(": ")[2]) or text for name, text in texts.items()}


def _placed(curve: Callable[..., Curve]) -> Callable[..., Curve]:
    """Leave out the points that lack the x metric; they would be drawn as levels."""

    def known(name: str, points: list[StoredPoint]) -> Curve:
        whole = curve(name, points)
        assert whole.interval is not None
        kept = np.isfinite(whole.x)
        return Curve(name, whole.x[kept], whole.y[kept], whole.interval[:, kept])

    return known


def _no_curve(name: str) -> Curve:
    return Curve(name, np.empty(0), np.empty(0))


def _panels(comparison: Comparison, layout: Layout, axes: _Axes, intervals: bool) -> list[Panel]:
    panels = []
    for cell in layout.cells:
        curves = []
        for name, points in cell.curves.items():
            curve, values = axes.curve(name, points), comparison.values[points[0]]
            setting = {key: values[key] for key in comparison.label_keys if key in values}
            interval = curve.interval if intervals else None
            curves += [replace(curve, interval=interval, setting=setting)] if len(curve.y) else []
        panels += [Panel(cell.setting, cell.title, curves, cell.place)] if curves else []
    return panels


def _spans_decades(chart: CurveChart) -> bool:
    x = np.unique([value for panel in chart.panels for curve in panel.curves for value in curve.x if value == value])
    return bool(len(x) > 2 and x[0] > 0 and math.inf > x[-1] >= 8 * x[0] and np.median(x) < 0.4 * x[-1])
