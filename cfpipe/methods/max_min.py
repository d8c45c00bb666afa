"""Data powers that maximise the least SE.

While one user is at full power, the optimum lies between the least and the largest SINR, so their
ratio is the stopping rule. Users whose SINR is 0 at any power stay silent and are left out.
"""

import numpy as np

from cfpipe.methods.objectives import se_per_nat
from cfpipe.methods.recording import solver_metrics
from cfpipe.model import Allocation, Drop, Flags, Floats
from cfpipe.receivers.network import ClosedForm, kernel_inputs
from cfpipe.receivers.response import Responder, Response

_MAX_PASSES = 50  # each costs a scoring, and five or so are enough
_MAX_SQUARINGS = 60


def balance_closed_form(
    drop: Drop, allocation: Allocation, receiver: ClosedForm, tolerance: float, max_iterations: int
) -> Allocation:
    """The normalised fixed point q ← q / SINR."""
    from cfpipe.receivers.kernels.sinr import network_sinr

    network, pilot_power, _ = kernel_inputs(drop, allocation, receiver)
    reachable = network_sinr(network, pilot_power, np.ones(drop.K)) > 0
    power, least = reachable.astype(float), []
    while True:
        sinr = network_sinr(network, pilot_power, power)[reachable]
        least.append(sinr.min() if len(sinr) else 0.0)
        converged = not len(sinr) or sinr.max() <= least[-1] * (1 + tolerance)
        if converged or len(least) > max_iterations:
            return _result(drop, allocation, power, converged, np.log1p(least))
        needed = power[reachable] / sinr
        power[reachable] = needed / needed.max()


def balance(
    drop: Drop, allocation: Allocation, respond: Responder, tolerance: float, max_iterations: int
) -> Allocation:
    """For any receiver: in turn, find its combiners and the best powers for them.

    The best pass is kept and the first is at full power, so the result is never below that.
    """
    power = np.ones(drop.K)
    response = respond(power)
    reachable = response.nats > 0
    if not reachable.any():
        return _result(drop, allocation, 0 * power, True, np.zeros(1))
    if not reachable.all():
        power = power * reachable
        response = respond(power)
    best, least = power, list[float]()
    while True:
        nats = response.nats[reachable]
        if nats.min() >= max(least, default=0):
            best = power
        least.append(nats.min())
        converged = nats.max() <= max(least) * (1 + tolerance)
        if converged or len(least) > min(max_iterations, _MAX_PASSES):
            return _result(drop, allocation, best, converged, np.maximum.accumulate(least))
        power = _best_for_combiners(power, response, reachable)
        response = respond(power)


def _best_for_combiners(power: Floats, response: Response, reachable: Flags) -> Floats:
    """Return the powers q at which all SINRs are equal, if the combiners stay as they are.

    Then q / SINR = Aq + b is linear. With user i at full power, q is the Perron vector of A + b eᵢᵀ,
    and i is the user for whom that vector exceeds 1 nowhere.
    """
    now = power[reachable]
    share = response.share()[np.ix_(reachable, reachable)]
    needed = now / np.expm1(response.nats[reachable])
    coupling = needed[:, None] * share / now
    noise = needed * np.maximum(1 - share.sum(axis=1), np.finfo(float).eps)
    fullest = int(needed.argmax())
    for _ in now:
        vector = _perron_vector(coupling + np.outer(noise, np.arange(len(now)) == fullest))
        if vector[fullest] == 1:
            break
        fullest = int(vector.argmax())
    balanced = np.zeros(len(power))
    balanced[reachable] = np.maximum(vector, 1e-100)
    return balanced


def _perron_vector(matrix: Floats) -> Floats:
    """By repeated squaring, which only adds positive numbers and so keeps the digits of the smallest entry."""
    vector = np.ones(len(matrix))
    matrix = matrix + matrix.diagonal().max() * np.eye(len(matrix))  # so that the powers cannot alternate
    for _ in range(_MAX_SQUARINGS):
        matrix = matrix / matrix.max()
        matrix = matrix @ matrix
        before, vector = vector, matrix.sum(axis=1)
        vector /= vector.max()
        if (np.abs(vector - before) <= 1e-12 * before).all():
            break
    return vector


def _result(drop: Drop, allocation: Allocation, power: Floats, converged: bool, least_nats: Floats) -> Allocation:
    metrics = solver_metrics(drop, len(least_nats) - 1, se_per_nat(drop) * least_nats)
    return allocation.replace(data_power=power, converged=allocation.converged and converged, metrics=metrics)
