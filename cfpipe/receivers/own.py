"""Receivers of the user's own: a formula for the SINR, a local combiner or a centralised one."""

import copy
import itertools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cfpipe.model import Allocation, Complexes, Drop, Floats
from cfpipe.own.calling import calling, refuse_entries, returned_array
from cfpipe.receivers.bounds import CentralisedCombiner, LocalCombiner
from cfpipe.receivers.catalogue import built_in_receiver
from cfpipe.receivers.centralised.receiver import CentralisedReceiver
from cfpipe.receivers.estimation import has_estimate
from cfpipe.receivers.local.receiver import SampledLocalReceiver
from cfpipe.receivers.precoders import Precoder
from cfpipe.receivers.receiver import Receiver, Setup
from cfpipe.receivers.response import Responder, Response
from cfpipe.receivers.samples import SCORING, Draws, Samples
from cfpipe.support.defaults import packaged_defaults
from cfpipe.support.errors import InputError
from cfpipe.support.options import checked_value, declared_options

SUPPLIED = ("ap", "estimate", "error", "link")  # by name, to a function that asks


@dataclass(frozen=True, eq=False)
class OwnCode:
    function: Callable[..., Any]
    asked: tuple[str, ...]
    options: Mapping[str, Any]

    def __call__(self, drop: Drop, allocation: Allocation, **offered: Any) -> Any:
        supplied = {name: offered[name] for name in self.asked}
        return self.function(drop, allocation, **supplied, **copy.deepcopy(self.options))


@dataclass(frozen=True, eq=False)
class OwnFormula(Receiver):
    has_gradient = False
    downlink_advice = "Give its function a parameter `link`, and return the downlink's SINR when that is asked for."

    code: OwnCode

    @property
    def has_downlink(self) -> bool:
        return "link" in self.code.asked

    def responder(self, drop: Drop, allocation: Allocation, draws: Draws = SCORING) -> Responder:
        return lambda power: Response(self._nats(drop, allocation.replace(data_power=power), "uplink"))

    def precoder(self, drop: Drop, allocation: Allocation) -> Precoder:
        """For the rules that share an AP's power, a formula counts as local."""
        return built_in_receiver("mr").precoder(drop, allocation)

    def downlink_nats(self, drop: Drop, allocation: Allocation, draws: Draws) -> Floats:
        return self._nats(drop, allocation.replace(ap_power=self.precoder(drop, allocation).ap_power()), "downlink")

    def peak_bytes(self, setup: Setup, link: str, all_aps: bool) -> int:
        return 0

    def _nats(self, drop: Drop, allocation: Allocation, link: str) -> Floats:
        with calling(f"receiver={self.name}", drop.seed, drop.index, "globals/receiver"):
            sinr = returned_array(self.code(drop, allocation, link=link), [(drop.K,)], "each user's SINR")
            refuse_entries(sinr, ~np.isfinite(sinr) | (sinr < 0), " An SINR is linear, finite and at least 0.")
        return np.log1p(sinr)


@dataclass(frozen=True, eq=False)
class OwnLocal(SampledLocalReceiver):
    has_gradient = False

    code: OwnCode

    def combiner(self, samples: Samples, power: Floats) -> LocalCombiner:
        return _checked_combiner(self.name, self.code, samples, power)


@dataclass(frozen=True, eq=False)
class OwnCentralised(CentralisedReceiver):
    has_gradient = False

    code: OwnCode

    def combiner(self, samples: Samples, power: Floats) -> CentralisedCombiner:
        combine = _checked_combiner(self.name, self.code, samples, power)
        return lambda estimate: combine(slice(None), estimate)


def _checked_combiner(name: str, code: OwnCode, samples: Samples, power: Floats) -> Callable[..., Complexes]:
    """The converters' noise goes into `error`, and all is scaled, so that the function can take the noise for 1."""
    drop, allocation, calls = samples.drop, samples.allocation.replace(data_power=power), itertools.count()
    noise, known = 1 + samples.distortion, allocation.serves & has_estimate(drop, allocation)

    def combine(aps: int | slice, estimate: Complexes) -> Complexes:
        distorted = samples.distortion * drop.gain[aps, :, None, None] * np.eye(drop.L)
        given = {"estimate": estimate * noise**-0.5, "error": (samples.statistics.error[aps] + distorted) / noise}
        who = f"receiver={name}" + (f" at AP {aps}" if isinstance(aps, int) else "")
        with calling(who, drop.seed, drop.index, f"globals/receiver/{samples.draws.stream}{next(calls)}"):
            v = returned_array(code(drop, allocation, ap=aps, **given), [estimate.shape], "the combiners", complex)
            if not np.isfinite(v).all():  # as 0 / 0 gives on a link that is not in use
                refuse_entries(v, ~np.isfinite(v) & known[aps, None])
                v = np.where(np.isfinite(v), v, 0)
        return v

    return combine


def own_kind(name: str, parameters: Collection[str]) -> type[OwnFormula | OwnLocal | OwnCentralised]:
    asked = set(SUPPLIED) & set(parameters)
    if "estimate" in asked and "link" not in asked:
        return OwnLocal if "ap" in asked else OwnCentralised
    if asked <= {"link"}:
        return OwnFormula
    raise InputError(
        f"receiver={name} takes {' and '.join(sorted(asked))}. After (drop, allocation), a local combiner takes "
        "(ap, estimate, error), and a centralised one (estimate, error). Only a formula for the SINR can take link."
    )


def sampling_defaults(name: str, parameters: Collection[str]) -> dict[str, Any]:
    """Return the options that cfpipe adds to those of the function."""
    return {key: packaged_defaults("receiver", "l_mmse")[key] for key in declared_options(own_kind(name, parameters))}


def own_receiver(
    name: str, function: Callable[..., Any], parameters: Collection[str], options: Mapping[str, Any], prefix: str = ""
) -> Receiver:
    """`parameters` names those of the function. It gets cfpipe's own options only if it names them."""
    kind, given = own_kind(name, parameters), sampling_defaults(name, parameters) | dict(options)
    ours = {key: checked_value(prefix + key, given[key], type_) for key, type_ in declared_options(kind).items()}
    theirs = {key: value for key, value in (given | ours).items() if key in parameters or key not in ours}
    return kind(name, OwnCode(function, tuple(key for key in SUPPLIED if key in parameters), theirs), **ours)
