"""How URIs are read. Nothing here connects."""

import os

import pytest

from cfpipe.support.console import without_credentials
from cfpipe.support.errors import CfpipeError
from cfpipe.tracking.target import Target

HUB = "127.0.0.1:8/user/me@127.0.0.1:9/proxy"


@pytest.mark.parametrize(
    ("login", "address", "password"),
    [("", HUB, ""), ("me:pw@", HUB, "pw"), ("me:p@w%2F@", "127.0.0.1:8", "p@w/"), ("me:pw@", "[::1]:8/a", "pw")],
)
def test_only_what_stands_before_the_host_is_a_login(in_process, login, address, password):
    target = Target(f"https://{login}{address}", "e")
    assert target.client_uri() == target.address == f"https://{address}"
    assert os.environ["MLFLOW_TRACKING_PASSWORD"] == password


@pytest.mark.parametrize("password", ["s3/cret", "/secret", "s?cret", "12#cret", "#secret", "s[cr]t"])
def test_a_password_needs_no_escapes_as_in_release_0_1(in_process, password):
    target = Target(f"http://localhost:{password}@127.0.0.1:8", "e")
    assert target.client_uri() == target.shown == "http://127.0.0.1:8"
    assert os.environ["MLFLOW_TRACKING_PASSWORD"] == password


def test_a_mistyped_port_sends_no_password_to_the_host_in_the_path():
    target = Target("http://me:secret@127.0.0.1:8o/user/me@127.0.0.1:9/proxy", "e")
    with pytest.raises(CfpipeError, match="host and port cannot be read"):
        target.client_uri()
    assert "secret" not in target.shown


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (f"at http://{HUB}.", None),
        ("sqlite:////home/me@lab/mlflow.db", None),
        (f"at http://me:pw@{HUB}.", f"at http://***@{HUB}."),
        ("postgresql://me:12/3@localhost/db", "postgresql://***@localhost/db"),
        ("http://localhost/a,http://me:pw@localhost/b", "http://localhost/a,http://***@localhost/b"),
        ("http://me:p[w@localhost?token=t", "http://***@localhost?token=***"),
    ],
)
def test_messages_lose_credentials_and_nothing_else(text, shown):
    assert without_credentials(text) == (shown or text)
