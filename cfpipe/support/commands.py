"""The subcommands, and command lines that are printed for the user to type."""

import os
import shlex
import subprocess
from collections.abc import Iterable

COMMANDS = {
    "ui": "Start MLflow on 127.0.0.1 and print the link to the table of runs.",
    "report": "Make a study's tables, figures and report again, from its stored results.",
    "plot": "Draw one figure of a study, and write its numbers beside it as CSV.",
    "track": "Log to MLflow whatever of a study is missing there.",
    "export": "Write a study as a MAT or CSV file.",
}


def shell_command(arguments: Iterable[str]) -> str:
    words = ["cfpipe", *arguments]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
