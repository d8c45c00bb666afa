"""Starting MLflow, making a database and drawing take seconds each. These fixtures spare them."""

from concurrent.futures import Future

import pytest

from cfpipe.tracking import tracker
from tests.tracking.stores import ready_database, uri_of


class InThisProcess:
    def __init__(self, folder):
        tracker._failure = None

    def call(self, function, *arguments):
        return function(*arguments)

    def kill(self):
        pass


class AtOnce:
    def __init__(self, threads):
        pass

    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future

    def shutdown(self, **options):
        pass


@pytest.fixture
def in_process(here, monkeypatch):
    """The logging runs in the test's process, and goes to mlflow.db in the working folder."""
    monkeypatch.setattr(tracker, "ChildProcess", InThisProcess)
    monkeypatch.setattr(tracker, "ThreadPoolExecutor", AtOnce)
    monkeypatch.setattr(tracker, "_failure", None)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri_of())
    for name in ("MLFLOW_TRACKING_USERNAME", "MLFLOW_TRACKING_PASSWORD"):  # so that they are put back
        monkeypatch.setenv(name, "")


@pytest.fixture
def database(in_process, here):
    ready_database(here)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("cfpipe.report.report.study_pages", lambda *arguments: [])
    for module in ("report", "point_picture"):
        monkeypatch.setattr(f"cfpipe.report.{module}.ensure_cdf_picture", lambda point: None)
