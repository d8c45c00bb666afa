"""One job per point, through a Hydra launcher plugin.

A job only simulates and stores. The report and MLflow are left to the command that launched it, so
no other machine ever opens the SQLite database.
"""

import logging
import os
import pickle
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import cloudpickle
import joblib
from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext
from omegaconf import DictConfig

from cfpipe.config.composer import Composer
from cfpipe.config.plan import Plan
from cfpipe.config.planned_point import Point
from cfpipe.running.one_point import run_point
from cfpipe.running.workers import Workers
from cfpipe.store.logs import LOGS
from cfpipe.support.console import warn
from cfpipe.support.errors import InputError
from cfpipe.support.processes import follow_parent

# The folder goes by the environment because a study's name could hold characters of Hydra's grammar.
_FOLDER_VARIABLE = "CFPIPE_LAUNCHER_FOLDER"
_STARTED, _STORED, _FAILED = ".started", ".stored", ".failed"

SLURM_ARRAY = 1_000  # by default Slurm refuses an array of more than 1,001 jobs


@dataclass(frozen=True)
class _Job:
    """Every job gets a copy of this, so the points, which may hold large gain files, lie in a file each."""

    study: Path
    parcels: Path
    provenance: dict[str, Any]
    n_jobs: int
    dask_address: str | None
    parent_pid: int

    def __call__(self, config: DictConfig) -> str:
        if os.getppid() == self.parent_pid:
            follow_parent(self.parent_pid)
        parcel = self.parcels / str(config.point)
        parcel.with_suffix(_STARTED).touch()
        with Workers(self.n_jobs, self.dask_address) as workers:
            outcome = run_point(
                self.study, pickle.loads(parcel.read_bytes()), workers, self.provenance, lambda drops: None
            )
        parcel.rename(parcel.with_suffix(_FAILED if outcome == "failed" else _STORED))
        return outcome


def launch(composer: Composer, plan: Plan, points: list[Point], study: Path, provenance: dict[str, Any]) -> list[Point]:
    """Run the points, wait for all of them, and return those that failed."""
    assert plan.launcher_overrides is not None
    folder = study / LOGS / "launcher"
    os.environ[_FOLDER_VARIABLE] = str(folder.absolute())
    config = composer.load([*plan.launcher_overrides, f"hydra.sweep.dir=${{oc.env:{_FOLDER_VARIABLE}}}"])
    config.tracking.uri = None  # the launcher may write this config to disk
    HydraConfig.instance().set_config(config)
    options = config.hydra.launcher
    kind = options._target_.rpartition(".")[2]

    cores = options.get("cpus_per_task") or 1  # the joblib launcher already has a job on every core
    n_jobs = cores if plan.settings.n_jobs < 0 else min(plan.settings.n_jobs, cores)
    # The local submitit launcher would start all jobs at once.
    at_once = {"LocalLauncher": max(1, joblib.cpu_count() // n_jobs), "SlurmLauncher": SLURM_ARRAY}.get(
        kind, len(points)
    )
    folder.mkdir(exist_ok=True)
    parcels = Path(tempfile.mkdtemp(prefix="points_", dir=folder)).absolute()
    job = _Job(study.absolute(), parcels, provenance, n_jobs, plan.settings.dask_address, os.getpid())
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(composer.loader, Callbacks()), task_function=job, config=config
    )
    logging.basicConfig(level=logging.WARNING)
    for number, point in enumerate(points):
        (parcels / str(number)).write_bytes(cloudpickle.dumps(point))
    batches = [list(range(first, len(points)))[:at_once] for first in range(0, len(points), at_once)]
    launched = 0
    while batches:
        batch = batches.pop(0)
        with _waiting_for_all() if "submitit" in options._target_ else nullcontext():
            failure = _launch_batch(launcher, batch, launched)
        launched += len(batch)
        if failure and (again := _still_to_run(parcels, batch, kind)):
            batches[:0] = again
        elif failure:
            warn(f"A job did not finish: {failure} Its output is in {folder}.")
    stored = {path.stem for path in parcels.glob(f"*{_STORED}")}
    shutil.rmtree(parcels)  # not after Ctrl-C: jobs in a cluster's queue still need them
    return [point for number, point in enumerate(points) if str(number) not in stored]


def _launch_batch(launcher: Launcher, batch: list[int], launched: int) -> str | None:
    """Return why a job did not finish, if one did not."""
    try:
        for returned in launcher.launch([[f"+point={number}"] for number in batch], launched):
            _ = returned.return_value  # raises what the job raised
    except Exception as error:
        reason = (str(error).strip() or type(error).__name__).splitlines()[0]
        if "srun" in reason or "sbatch" in reason:
            raise InputError(f"The jobs could not be submitted to Slurm: {reason}") from None
        return reason
    return None


def _still_to_run(parcels: Path, batch: list[int], kind: str) -> list[list[int]]:
    """joblib ends all jobs when one dies. Those that were running go on alone, which shows whose fault it was."""
    left = [number for number in batch if (parcels / str(number)).exists()]
    running = [number for number in left if (parcels / f"{number}{_STARTED}").exists()]
    if kind != "JoblibLauncher" or len(batch) == 1 or len(left) - len(running) == len(batch):
        return []
    waiting = [number for number in left if number not in running]
    return [*([number] for number in running), *([waiting] if waiting else [])]


@contextmanager
def _waiting_for_all() -> Iterator[None]:
    """Hydra's submitit launcher returns at the first dead job, and does not hand out the others."""
    import submitit

    jobs: list[Any] = []
    map_array = submitit.AutoExecutor.map_array

    def remembering(*arguments: Any) -> list[Any]:
        jobs.extend(map_array(*arguments))
        return jobs

    with patch.object(submitit.AutoExecutor, "map_array", remembering):
        yield
    for job in jobs:
        job.wait()
