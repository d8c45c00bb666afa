"""The config of a researcher's own step, whose options and defaults are those of its function."""

from typing import Any

from cfpipe.errors import InputError, suggest
from cfpipe.own.functions import OwnFunction, find_own_function

MISSING = "???"
CAP = "max_users_per_ap"
RESERVED = ("name", "_target_")


def own_step_config(group: str, node: dict[str, Any]) -> dict[str, Any]:
    """Return the node with the function's defaults added, so that they are stored and can be overridden."""
    function = find_own_function(node["_target_"])
    name = {"name": function.pickled.name} if function.pickled else {}
    return {"_target_": node["_target_"]} | own_defaults(group, function) | node | name


def own_defaults(group: str, function: OwnFunction) -> dict[str, Any]:
    defaults: dict[str, Any] = {CAP: None} if group == "association" else {}
    for parameter in function.parameters():
        if parameter.kind is parameter.VAR_KEYWORD or parameter.name == "receiver":
            continue
        if parameter.name in RESERVED:
            raise InputError(f"{function.target}: {group}.{parameter.name} is taken; rename that parameter.")
        if parameter.default is parameter.empty:
            defaults[parameter.name] = MISSING
        elif _is_plain(parameter.default):
            defaults[parameter.name] = parameter.default
    return defaults


def own_option_names(function: OwnFunction) -> list[str] | None:
    """Return the options that the function takes, or None if it takes any."""
    parameters = function.parameters()
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return None
    return [parameter.name for parameter in parameters]


def check_own_options(group: str, function: OwnFunction, options: dict[str, Any]) -> None:
    names = own_option_names(function)
    for option in options:
        if names is not None and option not in names:
            hint = suggest(f"{group}.{option}", [f"{group}.{name}" for name in names])
            raise InputError(f"{group}.{option} is not an option of {function.target}. {hint}")


def _is_plain(value: Any) -> bool:
    """Whether the value comes back from a config unchanged."""
    if type(value) is list:
        return all(map(_is_plain, value))
    if type(value) is str:
        return "${" not in value
    return value is None or type(value) in (bool, int, float)
