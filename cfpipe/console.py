"""Messages for the terminal. They go to standard error, so that standard output holds the result alone."""

import re
import sys
from urllib.parse import urlsplit


def without_credentials(text: str) -> str:
    """Blank the user, password and secret query values of every URI in the text."""
    text = re.sub(r"((?i:https?))?://((?:(?!://)\S)*@)", _without_user, text)
    return re.sub(r"(?i)([?&;][\w.-]*(?:pass|pwd|token|secret|key|sig|auth)[\w.-]*=)[^&\s'\"]+", r"\1***", text)


def _without_user(found: re.Match[str]) -> str:
    """An @ in the path is no secret. But where a password may hold a slash, all up to the last @ is blanked."""
    web_scheme, rest = found[1] or "", found[2]
    try:
        parts = urlsplit(f"//{rest}")
        if web_scheme:
            parts.port  # noqa: B018 (raises unless it is a number)
        elif ":" in parts.netloc:  # a database's URI needs no escapes
            raise ValueError
    except ValueError:
        return f"{web_scheme}://***@"
    user, at, _ = parts.netloc.rpartition("@")
    return f"{web_scheme}://***{rest.removeprefix(user)}" if at else found[0]


def say(message: str) -> None:
    printable = re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", "?", without_credentials(message))
    print(printable, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")
