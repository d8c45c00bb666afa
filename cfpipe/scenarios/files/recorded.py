"""The scenario whose gains come from a file."""

from dataclasses import dataclass, fields, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cfpipe.model import Drop, Floats, random_stream
from cfpipe.scenarios.files.axes import Axis, doubt_default_order, in_standard_order
from cfpipe.scenarios.files.cells import Delimiter
from cfpipe.scenarios.files.formats import TEXT, XLSX, File, one_line, open_file, read_array, read_cells
from cfpipe.scenarios.files.plausibility import Columns, check_unit
from cfpipe.scenarios.files.table import EmptyLines, TableOptions, read_table
from cfpipe.scenarios.files.units import Unit, to_snr
from cfpipe.scenarios.scenario import Radio, RicianDb, Scenario
from cfpipe.support import limits
from cfpipe.support.errors import InputError
from cfpipe.support.options import ApCount, Positive, UserCount


class GainFile(NamedTuple):
    snr: Floats  # (slices, APs, users)
    one_drop_per_slice: bool
    sha256: str
    description: str
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class RecordedScenario(Scenario):
    file: GainFile
    first_slice: int = 0

    def drop(self, seed: int, index: int) -> Drop:
        gain = self.file.snr[index - self.first_slice if self.file.one_drop_per_slice else 0]
        if len(gain) > self.M:
            gain = gain[np.sort(random_stream(seed, index, "AP sample").choice(len(gain), self.M, replace=False))]
        if gain.shape[1] > self.K:
            users = random_stream(seed, index, "user sample").choice(gain.shape[1], self.K, replace=False)
            gain = gain[:, np.sort(users)]
        kappa = self.common_rician_factor
        direct = np.full((self.M, self.K, 1), np.sqrt(kappa / (kappa + 1))) if self.has_line_of_sight else None
        return Drop(
            gain=gain,
            L=self.L,
            tau_p=self.tau_p,
            tau_c=self.tau_c,
            seed=seed,
            index=index,
            line_of_sight=direct,
            ap_power_ratio=self.ap_power_ratio,
        )

    def restricted_to(self, drops: range) -> "RecordedScenario":
        if not self.file.one_drop_per_slice:
            return self
        snr = self.file.snr[drops.start - self.first_slice : drops.stop - self.first_slice]
        return replace(self, file=self.file._replace(snr=snr), first_slice=drops.start)


@dataclass(frozen=True, kw_only=True, eq=False)
class FileOptions(Radio):
    path: str
    unit: Unit
    M: ApCount | None
    K: UserCount | None
    variable: str | None
    axes: list[Axis] | None
    missing: float | None
    delimiter: Delimiter | None
    header: bool | None
    index: bool | None
    empty_lines: EmptyLines | None
    ignore_columns: list[str | int]
    ap_max_power_mw: Positive
    rician_k_db: RicianDb | None

    def open(self) -> RecordedScenario:
        if self.rician_k_db is not None and self.L > 1:
            raise InputError(
                f"scenario.rician_k_db with scenario.L={self.L} needs the angle of each direct path, and a gain file "
                "has none. Set scenario.L=1, or give positions with ap_layout=file and user_layout=file."
            )
        path = Path(self.path).expanduser()
        radio = {field.name: getattr(self, field.name) for field in fields(Radio)}
        table = TableOptions(
            self.delimiter, self.header, self.index, self.empty_lines, tuple(map(str, self.ignore_columns))
        )
        try:
            status = path.stat()
            file = _read(
                path.resolve(),
                (status.st_mtime_ns, status.st_ctime_ns, status.st_size),
                self.variable,
                None if self.axes is None else tuple(self.axes),
                self.missing,
                table,
                self.unit,
                (self.max_power_mw, self.bandwidth_mhz, self.noise_figure_db),
            )
        except OSError as error:
            raise InputError(f"scenario.path={self.path} cannot be read: {error.strerror}.") from None
        except InputError as error:
            raise InputError(f"{self.path}: {one_line(error)}") from None
        _, aps, users = file.snr.shape
        for symbol, wanted, count, kind, limit in (
            ("M", self.M, aps, "APs", limits.MAX_APS),
            ("K", self.K, users, "users", limits.MAX_USERS),
        ):
            if wanted is None and count > limit:
                raise InputError(
                    f"{self.path} has {count:,} {kind} and a drop holds {limit:,} at most; "
                    f"set scenario.{symbol} to sample that many per drop, or check scenario.axes."
                )
            if (wanted or 0) > count:
                raise InputError(
                    f"scenario.{symbol}={wanted}, but {self.path} has {count} {kind}; check scenario.axes."
                )
            if (wanted or count) < count:
                file = file._replace(description=f"{file.description}; each drop samples {wanted} of the {kind}")
        if self.axes is None and self.M == users < aps:
            swapped = f"scenario.M={users} is its number of users; if its rows are users, set scenario.axes."
            file = file._replace(warnings=(*file.warnings, swapped))
        return RecordedScenario(
            **radio,
            M=self.M or aps,
            K=self.K or users,
            ap_max_power_mw=self.ap_max_power_mw,
            rician_k_db=self.rician_k_db,
            file=file,
        )


@lru_cache(maxsize=4)  # a sweep opens the same file once per point
def _read(
    path: Path,
    version: tuple[int, int, int],
    variable: str | None,
    axes: tuple[Axis, ...] | None,
    missing: float | None,
    table: TableOptions,
    unit: Unit,
    power_and_noise: tuple[float, float, float],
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
    max_power_mw, bandwidth_mhz, noise_figure_db = power_and_noise
    radio = Radio(
        L=1, tau_p=1, tau_c=2, max_power_mw=max_power_mw, bandwidth_mhz=bandwidth_mhz, noise_figure_db=noise_figure_db
    )
    warnings += check_unit(values, unit, radio, columns)
    snr = to_snr(values, unit, radio)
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
