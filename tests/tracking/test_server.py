"""One real server, started by `cfpipe ui`. A proxy on 127.0.0.1 gives it the habits of a shared one."""

import base64
import json
import os
import shutil
import signal
import threading
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit
from urllib.request import urlopen

import pytest

from cfpipe.tracking import retries
from tests.cases import DATA
from tests.processes import CFPIPE, free_port, has_ended, started, wait_for
from tests.tracking.stores import TINY, artifacts, client, ready_database, runs, uri_of

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The server's folder, and the link that was printed. In the end it must stop with its children."""
    folder = tmp_path_factory.mktemp("served")
    ready_database(folder)
    shutil.copytree(
        DATA / "release_0_1/multirun/mine", folder / "multirun/b", ignore=shutil.ignore_patterns("*_mine_*")
    )
    with started([*CFPIPE, "ui", "multirun/b", "--port", str(free_port())], cwd=folder) as process:
        link = urlsplit(process.stdout.readline())
        assert link.hostname == "127.0.0.1"
        urlopen(f"http://{link.netloc}/health", timeout=120).close()
        yield folder, link
        if os.name == "posix":
            children = process.children(recursive=True)
            process.send_signal(signal.SIGTERM)
            process.wait(30)
            wait_for(lambda: all(map(has_ended, children)), 10)


@pytest.fixture
def server(served):
    return f"http://{served[1].netloc}"


@pytest.fixture
def waits(monkeypatch):
    seconds = []
    monkeypatch.setattr(retries, "sleep", seconds.append)
    return seconds


@contextmanager
def proxy(server, refusal, prefix="", port=0):
    """Yield its host and port. `refusal` gives the status that a request is refused with, if any."""

    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, answer = refusal(self) if self.path.startswith(prefix) else 404, b""
            if not status:
                with closing(HTTPConnection(urlsplit(server).netloc)) as connection:
                    connection.request(self.command, self.path.removeprefix(prefix), body, dict(self.headers))
                    response = connection.getresponse()
                    status, answer = response.status, response.read()
            self.send_response(status)
            self.end_headers()
            self.wfile.write(answer)

        do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = forward

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", port), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"127.0.0.1:{listener.server_port}"
        finally:
            listener.shutdown()


def test_ui_serves_a_study(served, server):
    experiment = served[1].fragment.split("/")[2]
    with urlopen(f"{server}/api/2.0/mlflow/experiments/get?experiment_id={experiment}", timeout=120) as answer:
        tags = {tag["key"]: tag["value"] for tag in json.load(answer)["experiment"]["tags"]}
    view = json.loads(tags["mlflow.sharedViewState." + parse_qs(served[1].fragment)["viewStateShareKey"][0]])
    shown = client(server).search_runs([experiment], view["searchFilter"])
    names = ["K=4 τp=2 F-PPC (mr, hall, M=8, area_side_m=200, drops=12)", "Summary of b"]
    assert sorted(run.info.run_name for run in shown) == names
    assert {run.data.tags["study"] for run in shown} == {"b"}
    assert [chart["metricKey"] for chart in view["compareRunCharts"]] == ["cdf/share", "se_mean", "se_p5"]


def test_a_server_that_is_down_is_caught_up_later_and_credentials_stay_out(
    served, server, command, here, monkeypatch, waits
):
    port = free_port()
    uri, secret_uri = f"http://127.0.0.1:{port}", f"http://me:s3cret@127.0.0.1:{port}"
    finished = command(*TINY, "name=s", f"tracking.uri={secret_uri}", "tracking.experiment=far")
    assert f"cfpipe track {Path('multirun/s')} tracking.uri={uri} tracking.experiment=far" in finished.stderr
    assert "does not answer" in command("track", "multirun/s", f"tracking.uri={uri}", status=1).stderr
    assert not waits

    login = "Basic " + base64.b64encode(b"me:s3cret").decode()
    with proxy(server, lambda request: request.headers["Authorization"] != login and 401, port=port):
        monkeypatch.setenv("MLFLOW_TRACKING_URI", secret_uri)
        tracked = command("track", "multirun/s")
    point, summary = runs(server, "far")
    assert "cdf.png" in artifacts(point, server)
    assert "report.html" in artifacts(summary, server)
    assert not Path("mlflow.db").exists()
    assert "s3cret" not in finished.stdout + finished.stderr + tracked.stdout + tracked.stderr
    files = [path for folder in (here, served[0]) for path in folder.rglob("*") if path.is_file()]
    assert not [path for path in files if b"s3cret" in path.read_bytes()]


def test_a_user_who_may_not_delete_can_go_on_behind_a_path_with_an_at(server, command, no_figures):
    prefix = "/user/me@127.0.0.1:1/proxy"
    with proxy(server, lambda request: "delete" in (request.command + request.path).lower() and 403, prefix) as host:
        for seed in (1, 2):
            finished = command(
                *TINY, f"seed={seed}", "name=s", f"tracking.uri=http://{host}{prefix}", "tracking.experiment=hub"
            )
            assert "warning" not in finished.stderr
    assert sorted(run.data.tags["kind"] for run in runs(server, "hub")) == ["point", "point", "summary"]
    assert [run.data.tags["kind"] for run in runs(server, "hub", superseded=True)] == ["summary"]


def test_a_busy_server_is_waited_for_but_not_for_ever(server, command, no_figures, waits):
    left = {"runs/create": 5, "runs/log-batch": 3, "mlflow-artifacts": 3}

    def busy(request):
        for word in left:
            if word in request.path and left[word]:
                left[word] -= 1
                return 429
        return None

    with proxy(server, busy) as host:
        finished = command(*TINY, "name=s", f"tracking.uri=http://{host}", "tracking.experiment=busy")
    assert "warning" not in finished.stderr
    assert not any(left.values())
    assert [run.info.status for run in runs(server, "busy")] == ["FINISHED"] * 2
    assert not runs(server, "busy", superseded=True)
    for status, seconds in ((429, 30), (503, 7), (502, 0)):
        waits.clear()
        with proxy(server, lambda request, status=status: status) as host:
            assert "Not logged" in command("track", "multirun/s", f"tracking.uri=http://{host}", status=1).stderr
        assert sum(waits) == seconds


def test_an_experiment_made_through_the_server_can_be_logged_to_directly(served, server, command, no_figures):
    client(server).create_experiment("by hand")
    direct = uri_of(served[0] / "mlflow.db")
    assert "warning" not in command(*TINY, "name=s", f"tracking.uri={direct}", "tracking.experiment=by hand").stderr
    point, summary = runs(direct, "by hand")
    assert (point.info.status, summary.info.status) == ("FINISHED", "FINISHED")
    with urlopen(f"{server}/get-artifact?run_uuid={summary.info.run_id}&path=summary.csv") as answer:
        assert answer.read() == Path("multirun/s/summary.csv").read_bytes()
