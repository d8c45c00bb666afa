"""Where the studies are read from, how a point is picked, and how a table is written."""

from pathlib import Path
from typing import Any

from cfpipe.analysis.comparison import Comparison, Result
from cfpipe.errors import InputError
from cfpipe.report.latex import latex_table
from cfpipe.report.tables import Table
from cfpipe.store.files import write_text
from cfpipe.store.study import read_study

STUDIES, RESULTS = Path("multirun"), Path("results")


def study(name: str) -> Comparison:
    return Comparison(read_study(STUDIES / name))


def select(comparison: Comparison, receiver: str | None = None, **symbols: Any) -> list[Result]:
    wanted = {f"scenario.{key}": value for key, value in symbols.items()}
    wanted |= {"receiver.name": receiver} if receiver else {}
    return [result for result in comparison.results if result.values(wanted) == tuple(wanted.values())]


def pick(comparison: Comparison, label: str, receiver: str | None = None, **symbols: Any) -> Result:
    """Return the one result with this label, receiver and values of K, L or tau_p.

    The label is the point's own, which does not depend on what else is in the study.
    """
    found = [result for result in select(comparison, receiver, **symbols) if own_label(result) == label]
    if len(found) != 1:
        setting = ", ".join(f"{key}={value}" for key, value in (symbols | {"receiver": receiver}).items() if value)
        raise InputError(f"{comparison.study.folder} needs one point of {label} ({setting}), and has {len(found)}.")
    return found[0]


def own_label(result: Result) -> str:
    return str(result.point.summary["label"])


def write_table(table: Table, path: Path) -> None:
    """Write it as Markdown, which the docs quote, and as LaTeX."""
    rule = ["---" if column < table.text_columns else "--:" for column in range(len(table.header))]
    lines = ["| " + " | ".join(cells) + " |\n" for cells in (table.header, rule, *table.rows)]
    write_text(path.with_suffix(".md"), "".join(lines))
    write_text(path.with_suffix(".tex"), latex_table(table, []))
