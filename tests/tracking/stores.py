"""Reading what was logged, with MLflow's own client."""

import lzma
from pathlib import Path

from tests.cases import DATA

TINY = ("drops=2", "n_jobs=1", "scenario.M=8", "scenario.K=4", "scenario.tau_p=2", "method=f_ppc")


def uri_of(database="mlflow.db"):
    """Absolute, as MLflow keeps a store open by its URI for as long as the process lives."""
    return f"sqlite:///{Path(database).resolve().as_posix()}"


def ready_database(folder):
    """That of release 0.1, as a new one takes seconds to make."""
    Path(folder, "mlflow.db").write_bytes(lzma.decompress((DATA / "release_0_1/mlflow.db.xz").read_bytes()))


def client(uri=None):
    from mlflow import MlflowClient

    return MlflowClient(uri or uri_of())


def runs(uri=None, experiment="cfpipe", superseded=False):
    found = client(uri).search_runs([client(uri).get_experiment_by_name(experiment).experiment_id])
    found = [run for run in found if ("superseded" in run.data.tags) == superseded]
    return sorted(found, key=lambda run: run.info.run_name)


def artifacts(run, uri=None):
    return {item.path for item in client(uri).list_artifacts(run.info.run_id)}
