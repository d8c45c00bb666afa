"""The Python functions of the public surface.

Each imports what it needs when called: every worker and every `cfpipe --help` imports this module.
"""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cfpipe.errors import InputError, suggest
from cfpipe.model import Allocation, Drop, Floats, check_allocation

if TYPE_CHECKING:
    import pandas as pd


def simulate(*overrides: str) -> "pd.DataFrame":
    """Run one configuration, given as on the command line, and return a row per drop and user.

    No results are written and nothing is logged. Bad input raises ValueError.

    >>> table = simulate("scenario.K=15", "method=f_ppc", "drops=100")
    """
    import pandas as pd

    from cfpipe.config.composer import Composer
    from cfpipe.config.plan import make_plan
    from cfpipe.results import Results
    from cfpipe.running.workers import Workers

    for override in overrides:
        if not isinstance(override, str):
            raise InputError(f"Give each override as a string of its own, such as 'drops=100'; got {override!r}.")
    plan = make_plan(Composer(), list(overrides), multirun=True)
    if len(plan.points) > 1:
        raise InputError("simulate runs one configuration. Call it in a loop, or sweep with cfpipe -m and use load.")
    (point,) = plan.points
    for warning in point.warnings:
        warnings.warn(warning, stacklevel=2)
    scenario = point.simulation.scenario
    with Workers(plan.settings.n_jobs, plan.settings.dask_address) as workers:
        chunks = workers.run(point.simulation, [range(point.drops)])
        results = Results.gathered(chunks, point.drops, scenario.M, scenario.K)
    if not results.converged.all():
        warnings.warn(f"A solver stopped unconverged on {(~results.converged).sum()} drops.", stacklevel=2)
    return pd.DataFrame(results.user_table())


def load(study: str | os.PathLike[str]) -> "pd.DataFrame":
    """Return every point of a study as one table, with a row per point, drop and user.

    >>> table = load("multirun/mine")
    """
    from cfpipe.store.study import read_study
    from cfpipe.store.table import study_table

    stored = read_study(Path(study))
    for warning in stored.warnings:
        warnings.warn(warning, stacklevel=2)
    return study_table(stored)


def spectral_efficiency(drop: Drop, allocation: Allocation, receiver: str = "mr", **options: Any) -> Floats:
    """Return each user's SE in bit/s/Hz. The Monte Carlo receivers take `realizations`."""
    from cfpipe.defaults import packaged_defaults
    from cfpipe.limits import check_network_size
    from cfpipe.options import checked_options
    from cfpipe.receivers.catalogue import RECEIVERS, score

    if not isinstance(drop, Drop) or not isinstance(allocation, Allocation):
        raise InputError("spectral_efficiency takes a Drop and then an Allocation.")
    if not isinstance(receiver, str) or receiver not in RECEIVERS:
        raise InputError(f"There is no receiver {receiver}. {suggest(str(receiver), RECEIVERS)}")
    check_allocation(drop, allocation)
    given = {name: value.item() if hasattr(value, "item") else value for name, value in options.items()}
    options = checked_options("", receiver, RECEIVERS[receiver], packaged_defaults("receiver", receiver) | given)
    if "realizations" in options:
        check_network_size(drop.M, drop.K, drop.L, with_matrices=True)
    return score(drop, allocation, receiver, options)
