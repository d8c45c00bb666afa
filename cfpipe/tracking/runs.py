"""Log entries as MLflow runs, each exactly once. These functions run in the tracking process."""

import time
import uuid
from pathlib import Path
from typing import Any

from cfpipe.store.files import content_hash, write_text
from cfpipe.store.logs import LOGS, study_lock
from cfpipe.tracking.entries import SUMMARY_SLOT, Entry
from cfpipe.tracking.experiment import Experiment, open_experiment
from cfpipe.tracking.target import Target

_SLOT, _CONTENT, _OWNER = "cfpipe.slot", "cfpipe.content", "cfpipe.owner"
_SUPERSEDED = "[superseded] "
_BATCH = 100


def connect(target: Target) -> str:
    with open_experiment(target) as experiment:
        return experiment.id


def log_once(target: Target, study: Path, study_name: str, entry: Entry) -> bool:
    """Return whether a run was added. Whatever an earlier attempt or an older result left is tidied first."""
    with study_lock(study, "tracking"), open_experiment(target) as experiment:
        slot = content_hash([study_name, entry.slot])[:16]  # a hash, so that no name enters the query
        content, owner = entry.content[:16], _owner(target, study)
        present = False
        for run in experiment.client.search_runs([experiment.id], f"tags.`{_SLOT}` = '{slot}'"):
            tags = run.data.tags
            if tags.get(_CONTENT) == content and run.info.status == entry.status and "superseded" not in tags:
                present = True
            elif tags.get(_OWNER) == owner:
                _retire(experiment, run, is_summary=entry.slot == SUMMARY_SLOT)
        if not present:
            _log(experiment, entry, {"study": study_name, _SLOT: slot, _CONTENT: content, _OWNER: owner})
        return not present


def _owner(target: Target, study: Path) -> str:
    """On a shared server, someone else's study may have the same name, and its runs must be left alone."""
    if target.database:
        return "local"
    path = study / LOGS / "study_id"
    if not path.exists():
        write_text(path, uuid.uuid4().hex[:16])
    return path.read_text()


def _retire(experiment: Experiment, run: Any, is_summary: bool) -> None:
    client, run_id = experiment.client, run.info.run_id
    if run.info.status == "RUNNING":  # its writer died: a live one would hold the lock
        client.set_terminated(run_id, "KILLED")
        client.delete_run(run_id)
    elif is_summary:
        client.delete_run(run_id)
    elif run.info.status == "FINISHED" and "superseded" not in run.data.tags:
        client.update_run(run_id, name=_SUPERSEDED + run.info.run_name.removeprefix(_SUPERSEDED)[:230])
        client.set_tag(run_id, "superseded", "true")


def _log(experiment: Experiment, entry: Entry, own_tags: dict[str, str]) -> None:
    from mlflow.entities import Metric, Param

    client = experiment.client
    run_id = client.create_run(experiment.id, run_name=entry.name, tags=entry.tags | own_tags).info.run_id
    now = int(time.time() * 1000)
    params = [Param(key, value) for key, value in entry.params.items()]
    client.log_batch(run_id, [Metric(key, value, now, 0) for key, value in entry.metrics.items()], params[:_BATCH])
    for start in range(_BATCH, len(params), _BATCH):
        client.log_batch(run_id, params=params[start : start + _BATCH])
    for path in entry.files:
        if path.is_dir():
            client.log_artifacts(run_id, str(path), path.name)
        else:
            client.log_artifact(run_id, str(path))
    for name, text in entry.texts.items():
        client.log_text(run_id, text, name)
    client.set_terminated(run_id, entry.status)
