"""One point's folder: written whole, and checked when read. docs/results.md describes the format."""

import json
import shutil
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from cfpipe.errors import CfpipeError, DamagedError
from cfpipe.model import Flags, Floats
from cfpipe.results import Results
from cfpipe.store.files import atomic, content_hash, file_hash, write_json, write_text
from cfpipe.store.keys import flatten

FORMAT_VERSION = 1
RESULTS, DROPS, CONFIG, SUMMARY, CDF = "results.parquet", "drops.parquet", "config.yaml", "summary.json", "cdf.png"
POINT_FILES = (RESULTS, DROPS, CONFIG, SUMMARY)

_REMEDY = "Run the study's command again to make that point anew."


@dataclass(frozen=True, eq=False)
class StoredPoint:
    folder: Path
    config: dict[str, Any]
    summary: dict[str, Any]

    @cached_property
    def flat(self) -> dict[str, Any]:
        return flatten(self.config)

    def table(self, columns: list[str] | None = None) -> pa.Table:
        return pq.ParquetFile(self.folder / RESULTS).read(columns, use_threads=False)

    def per_user(self, column: str) -> Floats:
        """Return one column as (drops, K)."""
        return self.table([column])[column].to_numpy().reshape(self.config["drops"], -1)

    def per_drop(self, column: str) -> list[Any]:
        return pq.ParquetFile(self.folder / DROPS).read([column])[column].to_pylist()

    def unpack_serves(self, packed: bytes) -> Flags:
        M, K = self.flat["scenario.M"], self.flat["scenario.K"]
        return np.unpackbits(np.frombuffer(packed, np.uint8), count=M * K).reshape(M, K).astype(bool)


def write_point(
    folder: Path, staging: Path, config: dict[str, Any], description: dict[str, Any], results: Results
) -> None:
    """Write the files in `staging`, and rename that to `folder`, which must not exist."""
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)
    serves = pa.FixedSizeBinaryArray.from_buffers(
        pa.binary(results.serves.shape[1]), len(results.drop), [None, pa.py_buffer(results.serves)]
    )
    per_drop = {"drop": results.drop, "converged": results.converged, "serves": serves}
    for name, columns in ((RESULTS, results.user_table()), (DROPS, per_drop)):
        table = pa.table(columns, metadata={"format_version": str(FORMAT_VERSION)})
        with atomic(staging / name) as temporary:
            pq.write_table(table, temporary, compression="zstd")
    versioned = {"format_version": FORMAT_VERSION} | config
    write_text(staging / CONFIG, yaml.safe_dump(versioned, sort_keys=False, allow_unicode=True))
    summary = {
        "format_version": FORMAT_VERSION,
        "cfpipe_version": version("cfpipe"),
        **description,
        "metrics": results.metrics(),
        "files": {name: file_hash(staging / name) for name in (RESULTS, DROPS, CONFIG)},
    }
    write_json(staging / SUMMARY, summary | {"checksum": content_hash(summary)})
    staging.rename(folder)


def read_point(folder: Path) -> StoredPoint:
    for name in POINT_FILES:
        if not (folder / name).is_file():
            raise DamagedError(f"{folder / name} is missing. {_REMEDY}")
    summary = _read_summary(folder / SUMMARY)
    for name in (RESULTS, DROPS, CONFIG):
        if file_hash(folder / name) != summary["files"][name]:
            raise DamagedError(f"{folder / name} is damaged or was edited. {_REMEDY}")
    config = yaml.safe_load((folder / CONFIG).read_text(encoding="utf-8"))
    del config["format_version"]
    return StoredPoint(folder, config, summary)


def _read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_bytes())
        if summary["format_version"] > FORMAT_VERSION:
            raise CfpipeError(
                f"{path} is in format {summary['format_version']}, and this cfpipe reads up to "
                f"format {FORMAT_VERSION}. Upgrade cfpipe."
            )
        if summary["checksum"] == content_hash({key: summary[key] for key in summary if key != "checksum"}):
            return dict(summary)
    except (ValueError, KeyError, TypeError):
        pass
    raise DamagedError(f"{path} is damaged or was edited. {_REMEDY}")
