"""The base of every section of a file, and the kinds of value that sections share."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

FORMAT = 1

SECONDS: dict[str, float] = {"s": 1.0, "min": 60.0, "h": 3600.0}


class Section(BaseModel):
    """The docstring under each field is its entry in the JSON Schema and on the reference page."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def _known_format(number: int) -> int:
    if number != FORMAT:
        raise ValueError(f"this release reads format {FORMAT}, not {number}; a newer file needs a newer apc")
    return number


def _printable(name: str) -> str:
    if not name or len(name) > 100 or not name.replace("\xa0", " ").isprintable() or name.endswith("\\"):
        raise ValueError(f"{name[:40]!r} cannot be a name: use 1 to 100 printable characters, and no final backslash")
    return name


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError(f"{pair[0]:g} is not below {pair[1]:g}; write [low, high]")
    return pair


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path


def _lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def as_pair(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value, value]


def value_or_list(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<value>"


TimeUnit = Annotated[Literal["s", "min", "h"], BeforeValidator(_lower_case)]
Format = Annotated[int, AfterValidator(_known_format)]
Name = Annotated[str, AfterValidator(_printable)]
Tag = Annotated[str, Field(min_length=1)]
Number = Annotated[float, Field(ge=-1e30, le=1e30)]
Positive = Annotated[float, Field(gt=0, le=1e30)]
NonNegative = Annotated[float, Field(ge=0, le=1e30)]
Share = Annotated[float, Field(ge=0, le=1)]
Span = Annotated[tuple[Number, Number], AfterValidator(_ascending)]
Names = Annotated[list[Name], BeforeValidator(as_list, Name | list[Name]), Field(min_length=1)]
FilePath = Annotated[Path, AfterValidator(_beside_the_file)]
