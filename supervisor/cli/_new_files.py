"""Guards and saves the files that commands write, so that users lose none of their own."""

import os
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from supervisor.errors import Fault, InputError


def refuse_to_replace(paths: Iterable[Path], *, force: bool) -> None:
    faults = []
    for path in paths:
        if path.is_dir():
            faults.append(Fault((), "is a folder; name a file", str(path)))
        elif path.exists() and not force:
            faults.append(Fault((), "exists; choose another name, or add --force", str(path)))
    if faults:
        raise InputError(faults)


def check_outputs(*reports: Path | None) -> None:
    """Call it before the work. A report may replace an earlier one, but never an application or a scenario."""
    for path in filter(None, reports):
        if path.suffix.lower() in (".yaml", ".yml"):
            raise InputError(f"{path}: this is the name of a YAML file; give the report one of its own")
        check_new_file(path, force=True)


def check_new_file(path: Path, *, force: bool) -> None:
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    refuse_to_replace([path], force=force)
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


def save(path: Path, text: str) -> None:
    """Whole or not at all. A file that is replaced keeps its permissions."""
    path = path.resolve()
    with TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        draft.write_text(text, encoding="utf-8", newline="")
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
