"""The scenario whose gains come from a file."""

import hashlib
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from cfpipe import limits
from cfpipe.errors import InputError
from cfpipe.model import Drop, Floats, random_stream
from cfpipe.options import ApCount, Positive, UserCount, as_typed
from cfpipe.scenarios.files.arrays import binary_format, read_array
from cfpipe.scenarios.files.cells import Delimiter
from cfpipe.scenarios.files.table import EmptyLines, TableOptions, read_table
from cfpipe.scenarios.files.units import Unit, check_unit, to_snr
from cfpipe.scenarios.scenario import Radio, RicianDb, Scenario

Axis = Literal["drops", "aps", "users"]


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
            raise InputError(f"{self.path}: {error}") from None
        _, aps, users = file.snr.shape
        if self.M not in (None, aps):
            raise InputError(f"scenario.M={self.M}, but {self.path} has {aps} APs; check scenario.axes.")
        if (self.K or 0) > users:
            raise InputError(f"scenario.K={self.K}, but {self.path} has {users} users; check scenario.axes.")
        if self.K is None and users > limits.MAX_USERS:
            raise InputError(
                f"{self.path} has {users:,} users and a drop holds {limits.MAX_USERS:,} at most; "
                "set scenario.K to sample that many per drop."
            )
        return RecordedScenario(
            **radio,
            M=aps,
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
    if not path.is_file():
        raise InputError("it is not a file.")
    with path.open("rb") as stream:
        binary = binary_format(stream.read(1024)) is not None
    limit = limits.MAX_FILE_BYTES if binary else limits.MAX_TEXT_BYTES
    limits.check_limit("its size in bytes" if binary else "its size in bytes, as text,", version[2], limit)
    content = path.read_bytes()
    name, warnings = "", list[str]()
    if binary:
        if table != TableOptions():
            option = next(key for key, value in table._asdict().items() if value not in (None, ()))
            raise InputError(f"scenario.{option} applies to text files only.")
        name, values = read_array(content, variable)
    elif path.suffix.lower() in (".npy", ".npz"):
        raise InputError("it is not in NumPy's format. If it is a pickle, it is never loaded.")
    elif variable is not None:
        raise InputError("it is not a MAT (v5 or v7.3) or .npz file, so scenario.variable does not apply.")
    else:
        values, warnings = read_table(content, table)

    one_drop_per_slice = values.ndim == 3 or "drops" in (axes or ())
    values = _in_standard_order(values, axes)
    if missing is not None:
        values[np.isclose(values, missing, rtol=1e-7, atol=0)] = np.nan  # it may have been stored as float32
    max_power_mw, bandwidth_mhz, noise_figure_db = power_and_noise
    radio = Radio(
        L=1, tau_p=1, tau_c=2, max_power_mw=max_power_mw, bandwidth_mhz=bandwidth_mhz, noise_figure_db=noise_figure_db
    )
    warnings += check_unit(values, unit, radio)
    snr = to_snr(values, unit, radio)
    if not snr.any():
        raise InputError(f"in scenario.unit={unit}, no AP hears any user.")
    description = _describe(name, snr, one_drop_per_slice)
    return GainFile(snr, one_drop_per_slice, hashlib.sha256(content).hexdigest(), description, tuple(warnings))


def _in_standard_order(values: Floats, axes: tuple[Axis, ...] | None) -> Floats:
    """Return the values as (drops, APs, users)."""
    shape = "×".join(map(str, values.shape)) or "a single number"
    if values.ndim not in (2, 3) or not values.size:
        raise InputError(f"its array is {shape}; gains need two axes (APs, users) or three (and drops).")
    order = axes if axes is not None else ("aps", "users", "drops")[: values.ndim]
    if values.ndim == 2 and order[2:] == ("drops",):
        values = values[..., None]  # MATLAB drops a last axis of length 1
    wanted = ["drops", "aps", "users"][-values.ndim :]
    if sorted(order) != sorted(wanted):
        raise InputError(
            f"its array is {shape}, so scenario.axes={as_typed(list(order))} must name "
            f"each of {', '.join(wanted)} once."
        )
    values = values.transpose([list(order).index(axis) for axis in wanted])
    return np.ascontiguousarray(values.reshape(-1, *values.shape[-2:]))


def _describe(name: str, snr: Floats, one_drop_per_slice: bool) -> str:
    slices, aps, users = snr.shape
    heard = snr[snr > 0]
    text = f"variable {name}, " if name else ""
    text += f"{aps} APs, {users} users, "
    text += f"{slices} drops" if one_drop_per_slice else "one matrix for all drops"
    text += f"; SNR from {10 * np.log10(heard.min()):.1f} to {10 * np.log10(heard.max()):.1f} dB"
    if heard.size < snr.size:
        text += f"; {snr.size - heard.size:,} of {snr.size:,} links not heard"
    return text
