"""Saves files that users go on to edit, and so must not lose."""

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from supervisor.errors import Fault, InputError


def refuse_to_replace(paths: Iterable[Path], *, force: bool) -> None:
    faults = [
        Fault(
            (),
            "is a folder; name a file" if path.is_dir() else "exists; choose another name, or add --force",
            str(path),
        )
        for path in paths
        if path.is_dir() or (path.exists() and not force)
    ]
    if faults:
        raise InputError(faults)


def save(path: Path, text: str) -> None:
    """Whole or not at all. A file that is replaced keeps its permissions."""
    path = path.resolve()
    with TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        draft.write_text(text, encoding="utf-8", newline="")
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
