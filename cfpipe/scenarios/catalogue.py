"""The scenarios by the value of `scenario.model`."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

from cfpipe.options import checked_options, checked_value
from cfpipe.scenarios.files.recorded import FileOptions
from cfpipe.scenarios.geometric import LogDistanceScenario, ThreeSlopeScenario
from cfpipe.scenarios.scenario import Scenario

_MODELS: dict[str, Callable[..., Scenario | FileOptions]] = {
    "three_slope": ThreeSlopeScenario,
    "log_distance": LogDistanceScenario,
    "file": FileOptions,
}


def make_scenario(config: Mapping[str, Any]) -> tuple[Scenario, dict[str, Any]]:
    """Return the scenario, and its config with checked values and with the M and K that a file gives."""
    options = dict(config)
    name = options.pop("name")
    model = checked_value("scenario.model", options.pop("model", None), Literal["three_slope", "log_distance", "file"])
    options = checked_options("scenario.", f"scenario={name}", _MODELS[model], options)
    made = _MODELS[model](**options)
    scenario = made.open() if isinstance(made, FileOptions) else made
    symbols = {symbol: getattr(scenario, symbol) for symbol in ("M", "K", "L", "tau_p", "tau_c")}
    return scenario, {"name": name, "model": model} | symbols | options | symbols
