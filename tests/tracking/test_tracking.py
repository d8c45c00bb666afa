"""The command line against real MLflow stores: the embedded database, and a server on 127.0.0.1."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from urllib.parse import parse_qs, urlsplit
from urllib.request import urlopen

import numpy as np
import pandas as pd
import pytest
import yaml

import cfpipe
from cfpipe.store.keys import flatten
from tests.processes import CFPIPE, free_port, has_ended, listens, posix_only, run, started, wait_for

SMALL = ("drops=12", "n_jobs=1", "scenario.K=5")


def client(uri=None):
    from mlflow import MlflowClient

    return MlflowClient(uri or f"sqlite:///{Path('mlflow.db').absolute().as_posix()}")


def runs(uri=None, experiment="cfpipe", superseded=False):
    found = client(uri).search_runs([client(uri).get_experiment_by_name(experiment).experiment_id])
    found = [run for run in found if ("superseded" in run.data.tags) == superseded]
    return sorted(found, key=lambda run: run.info.run_name)


def artifacts(run, uri=None):
    return {item.path for item in client(uri).list_artifacts(run.info.run_id)}


@pytest.fixture(scope="module")
def first_project(tmp_path_factory):
    """A project in which two commands ran at once, on a database that did not exist yet."""
    folder = tmp_path_factory.mktemp("first")
    with (
        started([*CFPIPE, *SMALL, "method=f_ppc", "name=a"], cwd=folder) as one,
        started([*CFPIPE, *SMALL, "method=dcc", "name=b"], cwd=folder) as other,
    ):
        for process in (one, other):
            error = process.communicate(timeout=240)[1]
            assert process.returncode == 0, error
            assert "warning" not in error
    return folder


@pytest.fixture
def project(first_project, here):
    """That project, moved to the working folder."""
    shutil.copytree(first_project, here, dirs_exist_ok=True)


def test_what_a_sweep_logs(here):
    Path("mine.py").write_text("def step(drop, allocation):\n    return None\n")
    git = ["git", "-c", "user.name=cfpipe", "-c", "user.email=cfpipe@localhost", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["commit", "--allow-empty", "-m", "Start"]):
        subprocess.run([*git, *words], check=True, capture_output=True)
    sweep = ("-m", *SMALL, "n_jobs=2", "pilot_power=wsrm,mine.step", "name=it's")
    run(*sweep, status=1)
    good, failed, summary = runs()
    assert [each.info.status for each in (good, failed, summary)] == ["FINISHED", "FAILED", "FINISHED"]
    assert good.info.run_name == "K=5 τp=10 CCF-WSRM-PPC (mr, drops=12)"
    (folder,) = Path("multirun/it's").glob("K*")
    config = yaml.safe_load((folder / "config.yaml").read_bytes())
    assert set(flatten(config)) - {"format_version"} <= set(good.data.params)
    assert (good.data.params["scenario.K"], good.data.params["pilot_power.solver"]) == ("5", "cg")
    metrics = dict(good.data.metrics)
    assert metrics.pop("run_time_s") > 0
    assert metrics.items() >= json.loads((folder / "summary.json").read_bytes())["metrics"].items()
    assert good.data.tags["version.numpy"] == np.__version__
    assert {"version.scipy", "version.numba"} <= set(good.data.tags)
    assert metrics["se_mean"] == pytest.approx(pd.read_parquet(folder / "results.parquet").se.mean())
    commit = subprocess.run(["git", "rev-parse", "HEAD"], capture_output=True, text=True).stdout.strip()
    assert (good.data.tags["study"], good.data.tags["git_commit"]) == ("it's", commit)
    assert good.data.tags["version"] == run("--version").stdout.split()[1]
    assert {"cdf.png", "cdf.csv", "results.parquet", "config.yaml"} <= artifacts(good)
    assert artifacts(summary) == {"report.html", "summary.csv", "figures"}
    assert "not an Allocation" in failed.data.tags["error"]


def test_a_rerun_logs_nothing_twice_and_a_moved_project_keeps_its_artifacts(project, command, here):
    before = [each.info.run_id for each in runs()]
    assert len(before) == 4
    command(*SMALL, "method=f_ppc", "name=a")
    assert [each.info.run_id for each in runs()] == before
    command("-m", *SMALL, "method=f_ppc,mse_ppc", "name=a")
    assert len(runs()) == 5
    for each in runs():
        assert each.info.artifact_uri.startswith(here.as_uri())
        assert artifacts(each)


def test_track_rebuilds_a_deleted_experiment_and_a_deleted_database(project, command, here, monkeypatch):
    logged = {each.info.run_name: each.data.metrics for each in runs() if each.data.tags["study"] == "a"}
    client().delete_experiment(runs()[0].info.experiment_id)
    assert "Added 2 runs" in command("track", "multirun/a").stdout
    assert {each.info.run_name: each.data.metrics for each in runs()} == logged
    shutil.copytree("multirun", "bare/multirun")
    monkeypatch.chdir("bare")
    assert "Added 2 runs" in command("track", "multirun/a").stdout
    assert {each.info.run_name: each.data.metrics for each in runs()} == logged


@posix_only
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_no_run_stays_running_after_a_stop_in_the_middle_of_logging(project, command, stop):
    sweep = ("-m", *SMALL, "drops=1", "method=f_ppc", "seed=range(6)", "name=c")  # more than the logger's queue holds
    # This holds the logger where MLflow copies the first artifact.
    Path("sitecustomize.py").write_text(
        "import shutil, time, pathlib\n"
        "shutil.copy2 = lambda *a, **k: (pathlib.Path('logging').touch(), time.sleep(600))\n"
    )
    with started([*CFPIPE, *sweep], env=os.environ | {"PYTHONPATH": "."}) as process:
        wait_for(lambda: Path("logging").exists() and Path("multirun/c/report.html").exists())
        children = process.children(recursive=True)
        process.send_signal(signal.Signals[stop])
        process.wait(30)
        wait_for(lambda: all(map(has_ended, children)), 10)
    assert "RUNNING" in [each.info.status for each in runs()]
    command(*sweep)
    assert [each.info.status for each in runs() if each.data.tags["study"] == "c"] == ["FINISHED"] * 7
    assert [each.info.status for each in runs(superseded=True)] == ["KILLED"]


def test_a_damaged_database_costs_a_warning(command):
    Path("mlflow.db").write_text("not a database, but long enough to be taken for one")
    assert "move it away" in command(*SMALL, "name=s").stderr
    assert len(cfpipe.load("multirun/s")) == 60


def test_a_server_that_is_down_is_caught_up_later_and_credentials_stay_out(first_project, command, here, monkeypatch):
    port = free_port()
    uri, secret_uri = f"http://127.0.0.1:{port}", f"http://me:s3cret@127.0.0.1:{port}"
    finished = command(*SMALL, "name=s", f"tracking.uri={secret_uri}", "tracking.experiment=far")
    assert f"cfpipe track {Path('multirun/s')} tracking.uri={uri} tracking.experiment=far" in finished.stderr
    assert "does not answer" in command("track", "multirun/s", f"tracking.uri={uri}", status=1).stderr

    Path("server").mkdir()
    shutil.copy(first_project / "mlflow.db", "server")
    server = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with started(server, cwd="server", env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        wait_for(lambda: listens(port))
        urlopen(f"{uri}/health", timeout=120).close()
        monkeypatch.setenv("MLFLOW_TRACKING_URI", secret_uri)
        tracked = command("track", "multirun/s")
        point, summary = runs(uri, "far")
        assert "cdf.png" in artifacts(point, uri)
        assert "report.html" in artifacts(summary, uri)
    assert not Path("mlflow.db").exists()
    assert "s3cret" not in finished.stdout + finished.stderr + tracked.stdout + tracked.stderr
    assert not [path for path in here.rglob("*") if path.is_file() and b"s3cret" in path.read_bytes()]


@posix_only
def test_ui_serves_a_study_and_stops_with_its_children(project):
    with started([*CFPIPE, "ui", "multirun/b", "--port", str(free_port())]) as process:
        link = urlsplit(process.stdout.readline())
        assert link.hostname == "127.0.0.1"
        experiment = link.fragment.split("/")[2]
        address = f"http://{link.netloc}/api/2.0/mlflow/experiments/get?experiment_id={experiment}"
        with urlopen(address, timeout=120) as answer:
            tags = {tag["key"]: tag["value"] for tag in json.load(answer)["experiment"]["tags"]}
        view = json.loads(tags["mlflow.sharedViewState." + parse_qs(link.fragment)["viewStateShareKey"][0]])
        shown = client().search_runs([experiment], view["searchFilter"])
        assert sorted(run.info.run_name for run in shown) == ["K=5 τp=10 DCC (mr, drops=12)", "Summary of b"]
        assert [chart["metricKey"] for chart in view["compareRunCharts"]] == ["cdf/share", "se_mean", "se_p5"]
        children = process.children(recursive=True)
        process.send_signal(signal.SIGTERM)
        process.wait(30)
        wait_for(lambda: all(map(has_ended, children)), 10)
