"""Commands that are printed for the user to type."""

import os
import shlex
import subprocess
from collections.abc import Iterable


def shell_command(arguments: Iterable[str]) -> str:
    words = ["cfpipe", *arguments]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
