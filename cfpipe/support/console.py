"""Messages for the terminal. They go to standard error, so that standard output holds the result alone."""

import re
import sys
from urllib.parse import urlsplit


def without_credentials(text: str) -> str:
    """Blank the user, password and secret query values of every URI in the text."""
    text = re.sub(r"((?i:https?))?://((?:(?!://)\S)*@)", _without_user, text)
    return re.sub(r"(?i)([?&;][\w.-]*(?:pass|pwd|token|secret|key|sig|auth)[\w.-]*=)[^&\s'\"]+", r"\1***", text)


def split_login(rest: str, is_web: bool = True) -> tuple[str | None, str]:
    """Split what follows :// into user:password, if it has that, and the address.

    An @ in the path belongs to the address. But a password may hold / ? # [ ] as they are, and then no valid host
    stands before them: all up to the last @ is the login.
    """
    try:
        parts = urlsplit(f"//{rest}")
        if is_web:
            parts.port  # noqa: B018 (raises unless it is a number)
        has_host = not (parts.netloc.endswith(":") if is_web else ":" in parts.netloc)
    except ValueError:
        has_host = False
    head = parts.netloc if has_host and "@" not in parts.query + parts.fragment else rest
    login, at, _ = head.rpartition("@")
    return (login, rest.removeprefix(f"{login}@")) if at else (None, rest)


def _without_user(found: re.Match[str]) -> str:
    web_scheme = found[1] or ""
    login, address = split_login(found[2], is_web=bool(web_scheme))
    return found[0] if login is None else f"{web_scheme}://***@{address}"


def say(message: str) -> None:
    printable = re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", "?", without_credentials(message))
    print(printable, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")
