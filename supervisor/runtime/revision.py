"""The settings in force: the file, and the overrides on top of it. Every way of changing them is checked here.

A check can take seconds, so the service runs these methods on a thread.
"""

import json
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from supervisor.application.application import GROUPS, Application
from supervisor.design.design import Design
from supervisor.design.review import review
from supervisor.errors import Fault, InputError, suggestion
from supervisor.runtime.tags import tag_uses

_OVERRIDABLE = (*GROUPS, "model", "controller")
_WIRING = {"mode", "track", "display"}


@dataclass(frozen=True)
class Override:
    setting: str  # as in `Application.revised`
    value: Any
    who: str
    time_ns: int


@dataclass(frozen=True)
class Revision:
    file: Design
    overrides: tuple[Override, ...]
    design: Design  # the file with the overrides
    news: str = ""  # how it differs from the revision before

    @classmethod
    def of(cls, file: Design) -> "Revision":
        return cls(file, (), file)

    def changed(self, changes: Mapping[str, Any], who: str) -> "Revision":
        if not changes:
            raise InputError("there is nothing to change")
        before = self.design.application
        design = _checked(_overridden(self.design, changes), self.design)
        values = {setting: value_of(design.application, setting) for setting in changes}
        places = {before.key_of(setting) for setting in changes}
        kept = (each for each in self.overrides if before.key_of(each.setting) not in places)
        added = (Override(setting, value, who, time.time_ns()) for setting, value in values.items())
        return Revision(self.file, (*kept, *added), design, _differences(before, design.application, changes))

    def without(self, setting: str) -> "Revision":
        names = [each.setting for each in self.overrides]
        if setting not in names:
            raise InputError(f"{setting} is not overridden; {suggestion(setting, names)}")
        kept = tuple(each for each in self.overrides if each.setting != setting)
        design = _checked(_overridden(self.file, _as_changes(kept)), self.design, self.file)
        news = _differences(self.design.application, design.application, [setting])
        return Revision(self.file, kept, design, f"{news}, as in the file")

    def on(self, file: Design) -> "Revision":
        """The overrides on a new file. One whose variable has gone, or whose setting now has a tag, is dropped."""
        kept = tuple(each for each in self.overrides if _has_a_place(file.application, each))
        design = _checked(_overridden(_checked(file, self.file), _as_changes(kept)), file)
        dropped = [each.setting for each in self.overrides if each not in kept]
        notes = [f"{', '.join(_as_changes(kept))} stayed overridden"] * bool(kept)
        notes += [f"the override of {', '.join(dropped)} was dropped"] * bool(dropped)
        return Revision(file, kept, design, "; ".join(notes))

    def restored(self, overrides: Iterable[Override]) -> "Revision":
        return replace(self, overrides=tuple(overrides)).on(self.file)


def value_of(application: Application, setting: str) -> Any:
    """A setting as a plain value, or None if it has none."""
    key = application.key_of(setting)
    value: Any = application.model_dump(mode="json", exclude_unset=key[0] == "model")
    for part in key:
        value = value.get(part) if isinstance(value, dict) else None
    return value


def _as_changes(overrides: Iterable[Override]) -> dict[str, Any]:
    return {each.setting: each.value for each in overrides}


def _overridden(design: Design, changes: Mapping[str, Any]) -> Design:
    if faults := [
        fault for setting, value in changes.items() for fault in _refusals(design.application, setting, value)
    ]:
        raise InputError(faults)
    revised = design.revised(changes) if changes else design
    if list(tag_uses(revised.application)) != list(tag_uses(design.application)):
        raise InputError(f"{', '.join(changes)}: tags can be changed only in the file")
    return revised


def _refusals(application: Application, setting: str, value: Any) -> list[Fault]:
    """A tag overrides the console, and only the file says how the plant is reached."""
    key = application.key_of(setting)
    if key[0] not in _OVERRIDABLE or (key[0] in GROUPS and (len(key) < 3 or key[2] in _WIRING)):
        return [Fault(key, "can be changed only in the file")]
    if key[0] not in GROUPS or key[1] not in getattr(application, str(key[0])):
        return []
    variable = getattr(application, str(key[0]))[key[1]]
    if key[2] == "enabled" and variable.switch:
        return [Fault(key, f"comes from the tag {variable.switch}; change it on the DCS")]
    present = variable.model_dump(mode="json").get(key[2])
    both_pairs = isinstance(present, list) and isinstance(value, list | tuple)
    pairs: list[tuple[Any, Any]] = list(zip(present, value, strict=False)) if both_pairs else [(present, value)]
    for old, new in pairs:
        if _is_entry(old) and new != old:
            return [Fault(key, f"comes from the tag {old['tag']}; change it on the DCS")]
        if _is_entry(new) and new != old:
            return [Fault(key, "can be given a tag only in the file")]
    return []


def _is_entry(value: Any) -> bool:
    return isinstance(value, dict) and "within" in value


def _has_a_place(application: Application, override: Override) -> bool:
    try:
        return not _refusals(application, override.setting, override.value)
    except InputError:
        return False


def _checked(design: Design, *sound: Design) -> Design:
    """Only a controller that is not known to be `sound` needs the stability check."""
    if all(design.controller is not each.controller for each in sound) and (faults := review(design).faults):
        raise InputError(faults)
    return design


def _differences(before: Application, after: Application, settings: Iterable[str]) -> str:
    def shown(application: Application, setting: str) -> str:
        return json.dumps(value_of(application, setting), ensure_ascii=False)

    return "; ".join(f"{each} from {shown(before, each)} to {shown(after, each)}" for each in settings)
