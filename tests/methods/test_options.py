"""Every option in conf/ changes something. A new step, receiver, geometric scenario or option is found by itself."""

import dataclasses
from dataclasses import replace
from typing import Literal, get_args, get_origin

import numpy as np
import pytest

from cfpipe import spectral_efficiency
from cfpipe.methods.catalogue import STEPS
from cfpipe.receivers.catalogue import RECEIVERS
from cfpipe.support.defaults import packaged_choices, packaged_defaults
from cfpipe.support.errors import InputError
from cfpipe.support.options import Count, checked_value, declared_options
from tests.cases import apply, fitted, scenario

SMALL = {"M": 50, "K": 20, "tau_p": 4}
DROP = scenario(**SMALL).drop(0, 0)
FEW_USERS = [scenario(M=10, K=8, tau_p=3).drop(0, index) for index in range(8)]
START = apply("pilots=random", DROP)
OPTIONS = [
    (group, name, option)
    for group in (*STEPS, "receiver", "scenario")
    for name in packaged_choices(group)
    if packaged_defaults(group, name).get("model") != "file"
    for option in packaged_defaults(group, name)
    if option not in ("name", "model")
]


def declared(group, name):
    if group == "scenario":
        return declared_options(type(scenario(name)))
    if group == "receiver":
        return declared_options(RECEIVERS[name])
    return declared_options(STEPS[group][name]) | ({"max_users_per_ap": Count | None} if group == "association" else {})


def outcome(group, name, options):
    if group == "receiver":
        return [spectral_efficiency(fitted(replace(DROP, L=4), name), START, name, **options)]
    if group == "scenario":
        drop = scenario(name, **SMALL | {"L": 2} | options).drop(0, 0)
        return [getattr(drop, field.name) for field in dataclasses.fields(drop)]
    if name == "exhaustive":  # on one drop, two objectives may well have the same optimum
        return [apply(f"{group}={name}", drop, **options).pilot for drop in FEW_USERS]
    found = apply(f"{group}={name}", DROP, START, **options)
    return [found.pilot, found.serves, found.pilot_power, found.data_power, found.ap_power]


def other_values(annotation, default):
    """Return the words that the option allows, or else a few allowed values, without the default."""
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if word != default]
    allowed = []
    for value in (True, False, 0.2, 0.5, 1, 3, 30, list(range(1, DROP.K + 1))):
        try:
            allowed.append(checked_value("option", value, annotation))
        except InputError:
            continue
    return [value for value in allowed if value != default]


@pytest.mark.parametrize(("group", "name", "option"), OPTIONS)
def test_the_option_changes_something(group, name, option):
    types, defaults = declared(group, name), packaged_defaults(group, name)
    # Some options act only beside another's word, as lse_lambda does beside objective=lse_min.
    settings = [{}] + [
        {other: word}
        for other, annotation in types.items()
        if other != option and get_origin(annotation) is Literal
        for word in other_values(annotation, defaults[other])
    ]

    def changes(value):
        for setting in settings:
            try:
                pair = outcome(group, name, setting), outcome(group, name, setting | {option: value})
            except InputError:  # such as tau_c below tau_p
                continue
            if not all(np.array_equal(*arrays) for arrays in zip(*pair, strict=True)):
                return True
        return False

    values = other_values(types[option], defaults[option])
    assert values, "no other allowed value is known; add one to other_values"
    assert (all if get_origin(types[option]) is Literal else any)(map(changes, values))
