"""A file of gains, as SNRs."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cfpipe.model import Floats
from cfpipe.readers.axes import Axis, doubt_default_order, in_standard_order
from cfpipe.readers.formats import TEXT, XLSX, File, one_line, open_file, read_array, read_cells
from cfpipe.readers.plausibility import Columns, check_unit
from cfpipe.readers.table import TableOptions, read_table
from cfpipe.readers.units import LinkBudget, Unit, to_snr
from cfpipe.support.errors import InputError


class GainFile(NamedTuple):
    snr: Floats  # (slices, APs, users)
    one_drop_per_slice: bool
    sha256: str
    description: str
    warnings: tuple[str, ...]


@lru_cache(maxsize=4)  # a sweep opens the same file once per point
def read_gains(
    path: Path,
    version: tuple[int, int, int],
    variable: str | None,
    axes: tuple[Axis, ...] | None,
    missing: float | None,
    table: TableOptions,
    unit: Unit,
    budget: LinkBudget,
) -> GainFile:
    file = open_file(path)
    _check_options_apply(file, variable, table)
    labels, warnings, order_is_assumed = None, list[str](), axes is None
    if file.format.variables:
        name, values, from_matlab = read_array(file, variable)
    else:
        name, from_matlab = variable or "", False
        values, labels, warnings = read_table(read_cells(file, table.delimiter, variable), table)
        if labels is None and axes not in (None, ("aps", "users", "drops")[: values.ndim]):
            raise InputError("it has a row per link, and its header names the axes; leave out scenario.axes.")
        order_is_assumed = False
    if missing is not None:
        values[np.isclose(values, missing, rtol=1e-7, atol=0)] = np.nan  # it may have been stored as float32
    columns = Columns(values, labels) if values.ndim == 2 else None
    values, one_drop_per_slice = in_standard_order(values, axes)
    warnings += check_unit(values, unit, budget, columns)
    snr = to_snr(values, unit, budget)
    if not snr.any():
        raise InputError(f"in scenario.unit={unit}, no AP hears any user.")
    if order_is_assumed and one_drop_per_slice:
        warnings += doubt_default_order(snr, from_matlab)
    description = _describe(name, snr, one_drop_per_slice)
    return GainFile(snr, one_drop_per_slice, file.sha256, one_line(description), tuple(map(one_line, warnings)))


def _check_options_apply(file: File, variable: str | None, table: TableOptions) -> None:
    idle = [key for key, value in table._asdict().items() if file.format.variables and value not in (None, ())]
    if table.delimiter and file.format is not TEXT:
        idle.append("delimiter")
    if variable is not None and not (file.format.variables or file.format is XLSX):
        idle.append("variable")
    if idle:
        raise InputError(f"it is {file.format.name}, so scenario.{idle[0]} does not apply.")


def _describe(name: str, snr: Floats, one_drop_per_slice: bool) -> str:
    slices, aps, users = snr.shape
    heard = snr[snr > 0]
    text = f"variable {name}, " if name else ""
    text += f"{aps} APs, {users} users, "
    text += f"{slices} drops" if one_drop_per_slice else "one matrix for all drops"
    text += f"; SNR from {10 * np.log10(heard.min()):.1f} to {10 * np.log10(heard.max()):.1f} dB"
    if heard.size < snr.size:
        text += f"; {snr.size - heard.size:,} of {snr.size:,} links not heard"
    if unheard := int((~snr.any(axis=1)).sum()):
        text += f"; no AP hears {unheard:,} of the {slices * users:,} users" + " of all drops" * (slices > 1)
    return text
