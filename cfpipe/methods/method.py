"""A method: a sequence of steps, each checked, that turns a drop into an allocation."""

import copy
import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from cfpipe.energy import PowerModel
from cfpipe.methods.capacity import cap_users_per_ap
from cfpipe.methods.catalogue import STEPS, StepFunction, check_scoring_fits, optimised_scoring
from cfpipe.model import FLAGS, Allocation, Drop, Metrics, add_metrics, check_allocation, link_powers, with_metrics
from cfpipe.own.calling import calling
from cfpipe.own.functions import OwnFunction
from cfpipe.receivers.in_step import in_step
from cfpipe.receivers.receiver import Scoring, Setup
from cfpipe.scenarios.scenario import Scenario
from cfpipe.support.errors import InputError
from cfpipe.support.stopwatch import timed

# These stand in a method for "no step here", so they must not undo what a user's own step has decided.
_RESETS = (
    STEPS["association"]["all"],
    STEPS["pilot_power"]["full"],
    STEPS["data_power"]["full"],
    STEPS["ap_power"]["fractional"],
)
_FIELDS = {"association": "serves", "pilot_power": "pilot_power", "data_power": "data_power", "ap_power": "ap_power"}


@dataclass(frozen=True)
class Step:
    group: str
    name: str
    function: StepFunction
    options: Mapping[str, Any]
    max_users_per_ap: int | None = None
    scoring: Scoring | None = None

    def apply(self, drop: Drop, allocation: Allocation) -> Allocation:
        own = isinstance(self.function, OwnFunction)
        # A list that one drop changed would otherwise reach the later drops of the same chunk.
        options = copy.deepcopy(self.options) if own else self.options
        # A step starts with no metrics, so that it can neither erase earlier ones nor count them twice.
        start = with_metrics(allocation, Metrics()) if allocation.metrics else allocation
        globals_stream = f"step/globals/{self.group}" if own else None
        with calling(f"the step {self.group}={self.name}", drop.seed, drop.index, globals_stream):
            if own:  # it times itself
                with in_step(drop) as marked:
                    result = self.function(marked, start, **options)
            else:
                result = timed(self.function, drop, start, **options)
            if not isinstance(result, Allocation):
                kind = "None" if result is None else f"a {type(result).__name__}"
                raise InputError(f"it is {kind}, not an Allocation; return allocation.replace(...).")
            if own or result.pilot is not start.pilot or result.serves is not start.serves:
                check_allocation(drop, result)
            if allocation.metrics:
                renewed = () if own else result.metrics.keys() & FLAGS  # summed over rounds, they would be no shares
                earlier = {name: value for name, value in allocation.metrics.items() if name not in renewed}
                result = with_metrics(result, add_metrics(earlier, result.metrics))
        if self.max_users_per_ap is not None:
            result = timed(cap_users_per_ap, drop, result, self.max_users_per_ap)
        return result if allocation.converged else result.replace(converged=False)


def make_step(
    group: str,
    name: str,
    function: StepFunction,
    options: Mapping[str, Any],
    cap: int | None,
    scoring: Scoring,
    energy: PowerModel | None = None,
) -> Step:
    """Tell the function what to optimise, if it asks.

    A parameter `receiver` gets the name of a closed form. A built-in step may take the `scoring` itself.
    A parameter `energy` gets the power model, unless it has a default, which makes it an option.
    """
    check_scoring_fits(group, name, scoring)
    optimised = optimised_scoring(group, function, scoring)
    supplied: dict[str, Any] = {"receiver": "mr" if group == "ap_power" else optimised.receiver.stand_in}
    if isinstance(function, OwnFunction):
        parameters = {parameter.name: parameter for parameter in function.parameters()}
    else:
        parameters = dict(inspect.signature(function).parameters)
        supplied["scoring"] = optimised
    if "energy" in parameters and parameters["energy"].default is inspect.Parameter.empty:
        supplied["energy"] = energy
    asked = {key: value for key, value in supplied.items() if key in parameters}
    return Step(group, name, function, {**asked, **options}, cap, scoring)


@dataclass(frozen=True)
class Method:
    """The first round runs every step; each further round runs those whose group is in `repeat`.

    A step of `ap_power` is no part of the rounds: it runs once, after them.
    """

    steps: tuple[Step, ...]
    rounds: int
    repeat: tuple[str, ...]

    def allocate(self, drop: Drop) -> Allocation:
        allocation = first = first_allocation(drop)
        set_by_own_step: set[str] = set()
        for step in self._sequence():
            if step.function in _RESETS and step.group in set_by_own_step:
                step = replace(step, function=_unchanged)
            elif step.function in _RESETS and step.group != "ap_power" and _is_as_at_first(step, allocation, first):
                continue
            before, allocation = allocation, step.apply(drop, allocation)
            if isinstance(step.function, OwnFunction):
                set_by_own_step |= {
                    group
                    for group, field in _FIELDS.items()
                    if not np.array_equal(getattr(before, field), getattr(allocation, field))
                }
            if step.group == "ap_power" and link_powers(allocation) is None and step.scoring is not None:
                allocation = allocation.replace(ap_power=step.scoring.receiver.precoder(drop, allocation).ap_power())
        return allocation

    def _sequence(self) -> Iterator[Step]:
        """Yield the steps of all rounds. From the association on, its cap holds after every step."""
        first = tuple(step for step in self.steps if step.group != "ap_power")
        again = tuple(step for step in first if step.group in self.repeat)
        steps = first + again * (self.rounds - 1) + tuple(step for step in self.steps if step.group == "ap_power")
        cap = None
        for place, step in enumerate(steps):
            cap = step.max_users_per_ap or cap
            if step.function is STEPS["pilots"]["local_search"] and _lead_to_joint(steps[place + 1 :]):
                step = replace(step, options={**step.options, "hand_on_powers": True})
            yield step if cap == step.max_users_per_ap else replace(step, max_users_per_ap=cap)

    def stand_ins(self, scenario: Scenario) -> list[str]:
        """Return the steps, as "group=name", that optimise another link, receiver or fading than the score."""
        return [f"{step.group}={step.name}" for step in self.steps if _uses_stand_in(step, Setup.of(scenario))]


def _uses_stand_in(step: Step, setup: Setup) -> bool:
    if step.scoring is None:
        return False
    receiver = step.scoring.receiver
    if "receiver" not in step.options:
        return isinstance(step.options.get("scoring"), Scoring) and step.options["scoring"] != step.scoring
    if step.group == "ap_power":
        return not receiver.is_plain_mr
    return step.scoring.link == "downlink" or not receiver.equals_stand_in(setup)


def _lead_to_joint(steps: tuple[Step, ...]) -> bool:
    """Whether rough powers are of use to these steps: `joint` refines them, and none before it takes them as final."""
    for step in steps:
        if step.group == "data_power":
            return step.function is STEPS["data_power"]["joint"]
        if step.function not in (*STEPS["association"].values(), STEPS["pilot_power"]["full"]):
            break
    return False


def _is_as_at_first(step: Step, allocation: Allocation, first: Allocation) -> bool:
    """Whether `all` or `full` would find nothing to reset, and no cap to apply."""
    field = _FIELDS[step.group]
    return getattr(allocation, field) is getattr(first, field) and step.max_users_per_ap is None


def _unchanged(drop: Drop, allocation: Allocation, **options: Any) -> Allocation:
    return allocation


def first_allocation(drop: Drop) -> Allocation:
    return _first_allocation(drop.M, drop.K, drop.tau_p)


@lru_cache(maxsize=1)  # it cannot be altered, so all drops share it
def _first_allocation(M: int, K: int, tau_p: int) -> Allocation:
    full = np.ones(K)
    return Allocation(np.arange(K) % tau_p, np.ones((M, K), bool), full, full)
