"""Steps that share each AP's power among its users, in the downlink."""

import numpy as np

from cfpipe.methods.downlink_goals import GEOMETRIC_MEAN_SE, LEAST_SE, SUM_SE, Goal, Progress
from cfpipe.methods.downlink_solvers import solve_centralised, solve_local
from cfpipe.methods.objectives import se_per_nat
from cfpipe.methods.recording import solver_metrics
from cfpipe.model import Allocation, Drop
from cfpipe.receivers.beams import sinr_and_gradient
from cfpipe.receivers.closed_form.maximum_ratio import estimate_norms
from cfpipe.receivers.precoders import LocalPrecoder, in_proportion
from cfpipe.receivers.receiver import Scoring
from cfpipe.support.options import Count, Fraction


def fractional(drop: Drop, allocation: Allocation, scoring: Scoring) -> Allocation:
    """The rules of Demir, Björnson and Sanguinetti 2021: one for local precoders, and one for centralised ones."""
    return allocation.replace(ap_power=scoring.receiver.precoder(drop, allocation).fractional())


def by_estimate(drop: Drop, allocation: Allocation, scoring: Scoring) -> Allocation:
    """ρ_mk ∝ E‖ĝ_mk‖², which is what Ngo et al. 2017 call no power control."""
    norms = estimate_norms(drop, allocation, scoring.receiver.distortion)
    return allocation.replace(ap_power=in_proportion(norms * allocation.serves))


def max_min(
    drop: Drop, allocation: Allocation, scoring: Scoring, *, tolerance: Fraction, max_iterations: Count
) -> Allocation:
    """The global maximum of the least SE."""
    return _maximise(drop, allocation, scoring, LEAST_SE, tolerance, max_iterations)


def sum_se(
    drop: Drop, allocation: Allocation, scoring: Scoring, *, tolerance: Fraction, max_iterations: Count
) -> Allocation:
    """A local maximum of the sum SE."""
    return _maximise(drop, allocation, scoring, SUM_SE, tolerance, max_iterations)


def proportional_fair(
    drop: Drop, allocation: Allocation, scoring: Scoring, *, tolerance: Fraction, max_iterations: Count
) -> Allocation:
    """A local maximum of Σ log SE."""
    return _maximise(drop, allocation, scoring, GEOMETRIC_MEAN_SE, tolerance, max_iterations)


def _maximise(
    drop: Drop, allocation: Allocation, scoring: Scoring, goal: Goal, tolerance: float, max_iterations: int
) -> Allocation:
    """Start from `fractional`, and never end below it. Users who have no beam get no power and do not count."""
    precoder, ap_power = scoring.receiver.precoder(drop, allocation), np.zeros((drop.M, drop.K))
    if isinstance(precoder, LocalPrecoder):
        beams, ap, user = precoder.beams_for_steps()
        start = precoder.fractional()[ap, user]
    else:
        beams = precoder.beams_for_steps()
        start = precoder.fractional().sum(axis=0)[beams.users]
    if not len(beams.users):
        return allocation.replace(ap_power=ap_power, metrics=solver_metrics(drop, 0, [0]))
    progress = Progress(goal, np.sqrt(start))
    progress.offer(progress.best, sinr_and_gradient(beams, progress.best)[0])
    progress.note()
    if isinstance(precoder, LocalPrecoder):
        converged = solve_local(beams, ap, progress, tolerance, max_iterations)
        ap_power[ap, user] = progress.best**2
    else:
        shares = precoder.shares()[:, beams.users]
        converged = solve_centralised(beams, shares, progress, tolerance, max_iterations)
        ap_power[:, beams.users] = shares * progress.best**2
    trace = se_per_nat(drop) * np.array([*progress.trace[:-1], progress.value])
    return allocation.replace(
        ap_power=ap_power,
        converged=allocation.converged and converged,
        metrics=solver_metrics(drop, progress.iterations, trace),
    )
