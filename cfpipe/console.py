"""Messages for the terminal. They go to standard error, so that standard output holds the result alone."""

import re
import sys


def without_credentials(text: str) -> str:
    """Blank the user, password and secret query values of every URI in the text."""
    text = re.sub(r"://\S*@", "://***@", text)
    return re.sub(r"(?i)([?&;][\w.-]*(?:pass|pwd|token|secret|key|sig|auth)[\w.-]*=)[^&\s'\"]+", r"\1***", text)


def say(message: str) -> None:
    printable = re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", "?", without_credentials(message))
    print(printable, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")
