"""A table as a LaTeX tabular that needs no package."""

import re
import unicodedata

from cfpipe.figures.wording import TEX_SYMBOLS
from cfpipe.report.tables import Table

_SPECIAL = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # at the start of a row, these two would be arguments of the line break before
    "*": "{*}",
    "–": "--",
    "−": "$-$",
    "…": r"\ldots{}",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


def latex_table(table: Table, comments: list[str]) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    def cell(row: int, column: int) -> str:
        text = table.rows[row][column]
        if column < split:
            return escaped(text)
        return text and (rf"$\mathbf{{{text}}}$" if (row, column) in table.marked else f"${text}$")

    split = table.text_columns
    lines = [
        *(f"% {' '.join(comment.split())}" for comment in comments),
        r"\begin{tabular}{" + "l" * split + "r" * (len(table.header) - split) + "}",
        r"\hline",
        line([TEX_SYMBOLS.get(name) or escaped(name) for name in table.header]),
        r"\hline",
        *(line([cell(row, column) for column in range(len(table.header))]) for row in range(len(table.rows))),
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def escaped(text: str) -> str:
    return "".join(map(_character, re.sub(r"[\s\x00-\x1f]+", " ", text))).replace("---", "-{}-{}-")


def _character(character: str) -> str:
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.capitalize() if character.isupper() else name.lower()}$"
    return _SPECIAL.get(character, character)
