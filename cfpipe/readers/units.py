"""The units that gain files come in."""

from typing import Literal, NamedTuple

import numpy as np

from cfpipe.model import Floats

Unit = Literal["db", "linear", "loss_db", "db_over_noise", "linear_over_noise", "dbm", "snr_db", "snr_linear"]


class LinkBudget(NamedTuple):
    """What turns a channel gain into an SNR."""

    max_power_mw: float
    noise_mw: float
    offset_db: float = 0.0


class Meaning(NamedTuple):
    text: str
    is_linear: bool = False
    sign: int = 1  # −1 where a larger value is a weaker link
    has_power: bool = False
    has_noise: bool = False

    @property
    def included_keys(self) -> tuple[str, ...]:
        """The keys of the scenario that the values include already."""
        return ("max_power_mw",) * self.has_power + ("bandwidth_mhz", "noise_figure_db") * self.has_noise


UNITS: dict[Unit, Meaning] = {
    "db": Meaning("the channel gain"),
    "linear": Meaning("the channel gain", is_linear=True),
    "loss_db": Meaning("the path loss", sign=-1),
    "db_over_noise": Meaning("the gain over the noise power in mW", has_noise=True),
    "linear_over_noise": Meaning("the gain over the noise power in mW", is_linear=True, has_noise=True),
    "dbm": Meaning("the received power", has_power=True),
    "snr_db": Meaning("the SNR at full power", has_power=True, has_noise=True),
    "snr_linear": Meaning("the SNR at full power", is_linear=True, has_power=True, has_noise=True),
}


def to_snr(values: Floats, unit: Unit, budget: LinkBudget) -> Floats:
    """Return the linear SNR at full power, which is 0 for a link that is not heard."""
    meaning = UNITS[unit]
    with np.errstate(over="ignore"):
        snr = values.copy() if meaning.is_linear else 10 ** (values / (10 * meaning.sign))
        snr[np.isnan(values) | np.isneginf(snr)] = 0
        snr *= (1 if meaning.has_power else budget.max_power_mw) / (1 if meaning.has_noise else budget.noise_mw)
        snr *= 10 ** (budget.offset_db / 10)
    return snr
