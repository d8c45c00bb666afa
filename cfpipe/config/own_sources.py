"""All that a point's own functions are made from, and its hashes."""

from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from cfpipe.config.naming import portable_path
from cfpipe.methods.method import Method
from cfpipe.own.functions import OwnFunction
from cfpipe.scenarios.scenario import Scenario


def with_loaded_code(method: Method, scenario: Scenario, seed: int) -> Method:
    """Try the method on the first drop, if only a call can show which modules an own step loads, or what it writes."""
    with ExitStack() as stack:
        lessons = {
            number: stack.enter_context(step.function.learning())
            for number, step in enumerate(method.steps)
            if isinstance(step.function, OwnFunction) and (step.function.may_load_code or step.function.data)
        }

        def current() -> Method:
            steps = [
                replace(s, function=lessons[n].function) if n in lessons else s for n, s in enumerate(method.steps)
            ]
            return replace(method, steps=tuple(steps))

        if lessons:
            with suppress(Exception):  # the run fails in the same way, and reports it
                current().allocate(scenario.drop(seed, 0))
    return current()


def own_sources(function: OwnFunction) -> dict[str, str]:
    data = {f"data {portable_path(Path(each.name).expanduser())}": each.sha256 for each in function.data}
    return function.hashes() | data
