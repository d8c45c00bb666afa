"""One job per point, through a Hydra launcher plugin.

A job only simulates and stores. The report and MLflow are left to the command that launched it, so
no other machine ever opens the SQLite database.
"""

import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig

from cfpipe.config.composer import Composer
from cfpipe.config.plan import Plan
from cfpipe.config.planned_point import Point
from cfpipe.console import warn
from cfpipe.errors import InputError
from cfpipe.processes import follow_parent
from cfpipe.running.one_point import run_point
from cfpipe.running.workers import Workers
from cfpipe.store.logs import LOGS

# The folder goes by the environment because a study's name could hold characters of Hydra's grammar.
_FOLDER_VARIABLE = "CFPIPE_LAUNCHER_FOLDER"


@dataclass(frozen=True)
class _Job:
    study: Path
    points: dict[str, Point]
    provenance: dict[str, Any]
    n_jobs: int
    dask_address: str | None
    parent_pid: int

    def __call__(self, config: DictConfig) -> str:
        if os.getppid() == self.parent_pid:
            follow_parent(self.parent_pid)
        with Workers(self.n_jobs, self.dask_address) as workers:
            return run_point(self.study, self.points[config.point], workers, self.provenance, lambda drops: None)


def launch(composer: Composer, plan: Plan, points: list[Point], study: Path, provenance: dict[str, Any]) -> None:
    """Run the points and wait. How each went is on disk afterwards."""
    assert plan.launcher_overrides is not None
    os.environ[_FOLDER_VARIABLE] = str((study / LOGS / "launcher").absolute())
    config = composer.load([*plan.launcher_overrides, f"hydra.sweep.dir=${{oc.env:{_FOLDER_VARIABLE}}}"])
    config.tracking.uri = None  # the launcher may write this config to disk
    HydraConfig.instance().set_config(config)
    options = config.hydra.launcher
    kind = options._target_.rpartition(".")[2]

    cores = options.get("cpus_per_task") or 1  # the joblib launcher already has a job on every core
    n_jobs = cores if plan.settings.n_jobs < 0 else min(plan.settings.n_jobs, cores)
    # The local submitit launcher would start all jobs at once.
    batch = max(1, joblib.cpu_count() // n_jobs) if kind == "LocalLauncher" else len(points)
    job = _Job(
        study.absolute(), {p.name: p for p in points}, provenance, n_jobs, plan.settings.dask_address, os.getpid()
    )
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(composer.loader, Callbacks()), task_function=job, config=config
    )
    logging.basicConfig(level=logging.WARNING)
    for first in range(0, len(points), batch):
        try:
            returns = launcher.launch([[f"+point={point.name}"] for point in points[first : first + batch]], first)
            for returned in returns:
                _ = returned.return_value  # raises what the job raised
        except Exception as error:
            reason = (str(error).strip() or type(error).__name__).splitlines()[0]
            if "srun" in reason or "sbatch" in reason:
                raise InputError(f"The jobs could not be submitted to Slurm: {reason}") from None
            warn(f"A job did not finish: {reason} Its output is in {study / LOGS / 'launcher'}.")
