"""The references and the past diagnoses, as numbered JSON files in the state folder. None is ever overwritten."""

import gzip
import json
import os
import tempfile
import zlib
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from supervisor.application.application import parse_application
from supervisor.errors import InputError
from supervisor.maintenance.diagnosis.period import Period
from supervisor.runtime.plain import from_plain, to_plain

FORMAT = 1

# How the plant is reached is no part of a reference, and may name secrets.
_LEFT_OUT = {"opcua", "influxdb", "console"}


@dataclass(frozen=True)
class _Shelf:
    folder: Path
    suffix: str

    def path(self, number: int) -> Path:
        return self.folder / f"{number:04}{self.suffix}"

    def numbers(self) -> list[int]:
        stems = (file.name.removesuffix(self.suffix) for file in self.folder.glob(f"*{self.suffix}"))
        return sorted(
            int(stem) for stem in stems if stem.isdecimal() and self.path(int(stem)).name == stem + self.suffix
        )

    def add(self, content: dict[str, Any]) -> int:
        """The file appears whole or not at all, and two writers get different numbers."""
        self.folder.mkdir(parents=True, exist_ok=True)
        saved = datetime.now(UTC).isoformat(timespec="seconds")
        text = json.dumps({"format": FORMAT, "time": saved} | content, indent=1).encode()
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            with (draft := Path(scratch, "draft")).open("wb") as file:
                file.write(gzip.compress(text) if self.suffix.endswith(".gz") else text)
                file.flush()
                os.fsync(file.fileno())
            number = max(self.numbers(), default=0) + 1
            while True:
                try:
                    self.path(number).hardlink_to(draft)
                    return number
                except FileExistsError:
                    number += 1


class Archive:
    def __init__(self, state: Path) -> None:
        self._references = _Shelf(state / "references", ".json.gz")
        self._diagnoses = _Shelf(state / "diagnoses", ".json")

    def reference_numbers(self) -> list[int]:
        return self._references.numbers()

    def save_reference(self, period: Period) -> int:
        """It holds the period's own data and settings, so it outlives the journal's size cap."""
        application = {key: value for key, value in period.application.as_data().items() if key not in _LEFT_OUT}
        arrays = to_plain({"columns": dict(period.columns), "earlier_inputs": period.earlier_inputs})
        return self._references.add({"from": period.began, "to": period.ended, "application": application} | arrays)

    def reference_path(self, number: int) -> Path:
        return self._references.path(number)

    def keep(self, diagnosis: dict[str, Any]) -> Path:
        return self._diagnoses.path(self._diagnoses.add(diagnosis))

    def diagnoses(self, most: int) -> list[dict[str, Any]]:
        """The newest first."""
        return [_read(self._diagnoses.path(number)) for number in self._diagnoses.numbers()[::-1][:most]]


def read_reference(path: Path) -> Period:
    content = _read(path)
    try:
        arrays = from_plain(dict, content["columns"]), from_plain(np.ndarray, content["earlier_inputs"])
        return Period(parse_application(content["application"]), *arrays, content["from"], content["to"])
    except (KeyError, ValueError, TypeError, InputError) as error:
        raise InputError(f"{path} is damaged, or is no reference ({error}); restore or remove it") from None


def _read(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        content = dict(json.loads(gzip.decompress(raw) if raw.startswith(b"\x1f\x8b") else raw))
    except (OSError, EOFError, ValueError, TypeError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {error}; restore or remove it") from None
    if content.get("format") != FORMAT:
        raise InputError(f"{path} has format {content.get('format')}, and this release reads format {FORMAT}")
    return content
