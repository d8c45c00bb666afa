"""The summary of a study and its paired differences: in full for CSV, and in short for people."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from cfpipe.analysis.comparison import Comparison, Result
from cfpipe.analysis.intervals import Statistic
from cfpipe.figures.wording import STATISTIC_NAMES, estimate_text, key_name, value_text
from cfpipe.store.table import describing_columns


class Table(NamedTuple):
    """Plain text throughout; each format escapes it in its own way."""

    header: list[str]
    rows: list[list[str]]
    text_columns: int  # the columns after these hold numbers


def summary_frame(comparison: Comparison) -> pd.DataFrame:
    described = describing_columns(comparison.study)
    records = []
    for result in comparison.results:
        record: dict[str, Any] = described[result.point] | {"drops": result.point.config["drops"]}
        for name, statistic in result.statistics.items():
            record |= statistic.estimate().columns(f"se_{name}")
        records.append(record | result.metrics | {"point": result.point.folder.name})
    return pd.DataFrame(records)


def differences_frame(comparison: Comparison, baseline: str) -> pd.DataFrame:
    described = describing_columns(comparison.study)
    records = []
    for result, base in comparison.pairs(baseline):
        record: dict[str, Any] = described[result.point] | {"baseline": baseline}
        for name in result.statistics:
            record |= (result.statistics[name] - base.statistics[name]).estimate().columns(f"se_{name}_difference")
        records.append(record)
    return pd.DataFrame(records)


def summary_table(comparison: Comparison, results: Sequence[Result]) -> Table:
    header = _naming_header(comparison)
    unconverged = any(result.metrics["unconverged_drops"] for result in results)
    rows = [
        [
            *_naming_cells(comparison, result),
            *se_cells(result.statistics),
            aps_cell(result),
            *([str(result.metrics["unconverged_drops"])] if unconverged else []),
        ]
        for result in results
    ]
    numbers = [*STATISTIC_NAMES.values(), "APs/user", *(["Unconverged"] if unconverged else [])]
    return Table(header + numbers, rows, len(header))


def differences_table(comparison: Comparison, baseline: str) -> Table:
    header = _naming_header(comparison)
    rows = [[*_naming_cells(comparison, r), *difference_cells(r, base)] for r, base in comparison.pairs(baseline)]
    return Table([*header, "Δ mean SE", "Δ 5th-percentile SE"], rows, len(header))


def difference_cells(result: Result, base: Result) -> list[str]:
    return se_cells({name: result.statistics[name] - base.statistics[name] for name in STATISTIC_NAMES}, signed=True)


def se_cells(statistics: dict[str, Statistic], *, signed: bool = False) -> list[str]:
    return [estimate_text(statistics[name].estimate(), signed=signed) for name in STATISTIC_NAMES]


def aps_cell(result: Result) -> str:
    return f"{result.metrics['aps_per_user']:.1f}"


def _naming_header(comparison: Comparison) -> list[str]:
    return [*map(key_name, comparison.shown_keys), "Receiver" if comparison.by_receiver else "Method"]


def _naming_cells(comparison: Comparison, result: Result) -> list[str]:
    return [*(value_text(key, result.point.flat.get(key)) for key in comparison.shown_keys), result.series]
