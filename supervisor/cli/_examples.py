"""The bundled examples. Each is `config/scenarios/NAME.yaml`, with the application whose name begins its own."""

from pathlib import Path

from supervisor.errors import InputError, suggestion

_PACKAGE = Path(__file__).parent.parent


def bundled(folder: str) -> Path:
    """A folder of the repository, which a wheel carries inside the package."""
    installed = _PACKAGE / "_bundled" / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder


def examples() -> list[str]:
    return sorted(file.stem for file in (bundled("config") / "scenarios").glob("*.yaml"))


def example_files(name: str) -> tuple[Path, Path]:
    """The application and the scenario."""
    if name not in examples():
        raise InputError(f"there is no example called {name!r}; {suggestion(name, examples())}")
    fitting = [file for file in bundled("config").glob("*.yaml") if f"{name}-".startswith(f"{file.stem}-")]
    return max(fitting, key=lambda file: len(file.stem)), bundled("config") / "scenarios" / f"{name}.yaml"
