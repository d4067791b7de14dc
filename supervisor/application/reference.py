"""The JSON Schemas and the reference page, from the settings' own declarations. `make docs` writes them."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from supervisor.application.application import Application
from supervisor.application.responses import ModelFile
from supervisor.application.scenario import Scenario
from supervisor.application.section import Section
from supervisor.application.validation import sections_in

_FILES: dict[str, type[Section]] = {"application": Application, "model": ModelFile, "scenario": Scenario}

_PREAMBLE = """# File reference

Every key of the application, model and scenario files. `make docs` writes this page and the JSON Schemas in `schema/`
from the declarations in `supervisor/application/`. [Writing the files](files.md) has the rules that they share.
"""


def generated_files() -> dict[str, str]:
    """By their paths under docs/."""
    files = {f"schema/{name}.json": json.dumps(_schema(name), indent=1) + "\n" for name in _FILES}
    seen: dict[type[Section], str] = {}
    parts = [part for name, file in _FILES.items() for part in _describe(file, f"The {name} file", "", seen)]
    return files | {"reference.md": "\n".join([_PREAMBLE, *parts])}


def _schema(name: str) -> dict[str, Any]:
    schema = _FILES[name].model_json_schema()
    if name == "application":  # the loader replaces a path by the file's content before validation
        schema["properties"]["model"] = {"anyOf": [schema["properties"]["model"], {"type": "string"}]}
    return schema


def _describe(section: type[Section], title: str, path: str, seen: dict[type[Section], str]) -> Iterator[str]:
    seen[section] = title
    rows = []
    inner_parts: list[str] = []
    for name, field in section.model_fields.items():
        meaning = " ".join((field.description or "").split())
        for inner in dict.fromkeys(sections_in(field.annotation)):
            if inner in seen:
                meaning += f" Keys: see {seen[inner]}."
            else:
                inner_path = path + name + ".NAME" * str(field.annotation).count("dict[")
                inner_parts += _describe(inner, f"`{inner_path}`", f"{inner_path}.", seen)
        plain = isinstance(field.default, str | int | float | tuple) and field.default != ""
        default = "required" if field.is_required() else f"`{json.dumps(field.default)}`" if plain else ""
        rows.append(f"| `{name}` | {default} | {meaning} |")
    summary = " ".join((section.__doc__ or "").split())
    yield "\n".join(
        [f"{'###' if path else '##'} {title}\n\n{summary}\n\n| key | default | meaning |\n|---|---|---|", *rows, ""]
    )
    yield from inner_parts


if __name__ == "__main__":
    for relative_path, text in generated_files().items():
        Path(sys.argv[1], relative_path).write_text(text, encoding="utf-8")
