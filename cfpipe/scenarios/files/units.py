"""The units that gain files come in, and the signs that a file is in another one than stated."""

from typing import Literal, get_args

import numpy as np

from cfpipe import limits
from cfpipe.errors import InputError
from cfpipe.model import Floats
from cfpipe.scenarios.scenario import Radio

Unit = Literal["db", "linear", "db_over_noise", "linear_over_noise", "dbm"]
_NOISE_KEYS = ("bandwidth_mhz", "noise_figure_db")
ALREADY_IN_UNIT = {"db_over_noise": _NOISE_KEYS, "linear_over_noise": _NOISE_KEYS, "dbm": ("max_power_mw",)}

# Where the SNR of a typical user's best link lies in any network worth simulating.
_PLAUSIBLE_SNR_DB = (-20.0, 70.0)
_TYPICAL_SNR_DB = 20.0
_JUDGED_USERS = 2_000


def to_snr(values: Floats, unit: Unit, radio: Radio) -> Floats:
    """Return the linear SNR at full power; NaN and −inf become 0."""
    with np.errstate(over="ignore"):
        snr = values.copy() if unit.startswith("linear") else 10 ** (values / 10)
        snr[np.isnan(values) | np.isneginf(values)] = 0
        snr *= (1 if unit == "dbm" else radio.max_power_mw) / (1 if unit.endswith("noise") else radio.noise_mw)
    return snr


def check_unit(values: Floats, unit: Unit, radio: Radio) -> list[str]:
    """Refuse (drops, APs, users) values that cannot be in this unit; return warnings if they hardly can."""
    if np.isposinf(values).any():
        raise InputError('it holds +inf, which is no gain; "not heard" is NaN, -inf or an empty cell.')
    given = values[np.isfinite(values)]
    if not given.size or (unit.startswith("linear") and not given.any()):
        raise InputError("no AP hears any user.")
    step = max(1, values.shape[0] * values.shape[2] // _JUDGED_USERS)
    best = np.where(np.isfinite(values), values, -np.inf).max(axis=1).ravel()[::step]
    best = best[np.isfinite(best)] if np.isfinite(best).any() else given[:1]

    def best_snr_db(candidate: Unit) -> float:
        snr = to_snr(best, candidate, radio)
        return float(10 * np.log10(np.median(snr[snr > 0]))) if snr.any() else -np.inf

    def doubt(candidate: Unit) -> str | None:
        if not candidate.startswith("linear") and given.min() >= 0 and np.median(given) < 1:
            return "no value is negative and most are below 1, as in a linear unit"
        if not _PLAUSIBLE_SNR_DB[0] <= best_snr_db(candidate) <= _PLAUSIBLE_SNR_DB[1]:
            return f"a typical user's best link has an SNR of {best_snr_db(candidate):.0f} dB"
        return None

    likely = [u for u in get_args(Unit) if u != unit and not _impossible(given, u, radio) and not doubt(u)]
    likely.sort(key=lambda candidate: abs(best_snr_db(candidate) - _TYPICAL_SNR_DB))
    hint = f" The likely unit is {' or '.join(likely)}." if likely else ""
    reason = _impossible(given, unit, radio)
    if reason:
        hint += " If such values are not gains, see scenario.missing and scenario.ignore_columns."
        raise InputError(f"its values cannot be in scenario.unit={unit}: {reason}.{hint}")
    warnings = [f"scenario.unit={unit} looks wrong: {doubt(unit)}.{hint}"] if doubt(unit) else []
    marks_unheard = unit.startswith("linear") or given.size < values.size
    for extreme in () if marks_unheard else {given.min(), given.max()}:
        count = int((given == extreme).sum())
        if count > max(2, given.size / 10) and count < given.size:
            warnings.append(
                f"{count / given.size:.0%} of the values are exactly {extreme:g}; "
                f'if that means "not heard", set scenario.missing={extreme:g}.'
            )
    return warnings


def _impossible(given: Floats, unit: Unit, radio: Radio) -> str | None:
    if unit.startswith("linear") and given.min() < 0:
        return f"{given.min():g} is negative"
    highest = to_snr(np.array([given.max()]), unit, radio)[0]
    if highest >= radio.max_power_mw / radio.noise_mw * (1 - 1e-12):
        return f"{given.max():g} would mean that an AP receives all that is sent, or more"
    if highest > limits.MAX_SNR:
        return f"{given.max():g} would be an SNR above {10 * np.log10(limits.MAX_SNR):.0f} dB"
    return None
