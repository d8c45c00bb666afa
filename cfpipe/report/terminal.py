"""A table on standard output."""

import sys

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from cfpipe.report.tables import Table

_UNWRAPPED_WIDTH = 10_000


def print_table(table: Table) -> None:
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, name in enumerate(table.header):
        # Folded, never cut: a number with its end missing is a wrong number.
        shown.add_column(Text(name), justify="left" if position < table.text_columns else "right", overflow="fold")
    for row in table.rows:
        shown.add_row(*(Text("".join(c if c.isprintable() else "?" for c in cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else _UNWRAPPED_WIDTH).print(shown)
