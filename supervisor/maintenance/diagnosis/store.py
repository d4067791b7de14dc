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
from supervisor.errors import ApcError, InputError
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

    def read(self, number: int) -> dict[str, Any]:
        path = self.path(number)
        try:
            raw = path.read_bytes()
            content = dict(json.loads(gzip.decompress(raw) if self.suffix.endswith(".gz") else raw))
        except (OSError, EOFError, ValueError, TypeError, zlib.error) as error:
            raise ApcError(f"cannot read {path}: {error}; restore or remove it") from None
        if content.get("format") != FORMAT:
            raise ApcError(f"{path} has format {content.get('format')}, and this release reads format {FORMAT}")
        return content


class Store:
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

    def reference(self, number: int) -> Period:
        if number not in (numbers := self.reference_numbers()):
            saved = f"those saved are {', '.join(map(str, numbers))}" if numbers else "save one with --save-reference"
            raise InputError(f"there is no reference {number} in {self._references.folder}; {saved}")
        content = self._references.read(number)
        try:
            arrays = from_plain(dict, content["columns"]), from_plain(np.ndarray, content["earlier_inputs"])
            return Period(parse_application(content["application"]), *arrays, content["from"], content["to"])
        except (KeyError, ValueError, TypeError, InputError) as error:
            raise ApcError(f"{self._references.path(number)} is damaged ({error}); restore or remove it") from None

    def keep(self, diagnosis: dict[str, Any]) -> Path:
        return self._diagnoses.path(self._diagnoses.add(diagnosis))

    def diagnoses(self, most: int) -> list[dict[str, Any]]:
        """The newest first."""
        return [self._diagnoses.read(number) for number in self._diagnoses.numbers()[::-1][:most]]
