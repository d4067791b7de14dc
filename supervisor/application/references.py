"""Checks that the names in an application refer to each other properly.

These work on the file's plain values, so that they are reported together with the faults of single values.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from supervisor.application.controller import KINDS_WITH_BLOCKS
from supervisor.application.section import as_list
from supervisor.errors import Fault, Key, suggestion

MOST_VARIABLES = {"mvs": 200, "cvs": 400, "dvs": 200}
MOST_RESPONSES = 20_000


def reference_faults(data: dict[str, Any]) -> list[Fault]:
    mvs, cvs, dvs, controller = (_entries(data, key) for key in ("mvs", "cvs", "dvs", "controller"))
    faults = [*_name_faults(data), *_shared_tag_faults(mvs)]
    if mvs and cvs:
        for key in ("model", "gain_error"):
            faults += model_faults((key,), _entries(data, key), cvs, [*mvs, *dvs])
        matrices = _entries(data, "state_space")
        faults += unknown(("state_space", "inputs"), _names(matrices, "inputs"), [*mvs, *dvs], "an MV or DV")
        faults += unknown(("state_space", "outputs"), _names(matrices, "outputs"), cvs, "a CV")
        faults += [*_block_faults(controller, mvs, cvs), *_square_faults(controller, mvs, cvs)]
    return faults


def model_faults(key: Key, model: dict[str, Any], cvs: Collection[str], inputs: Collection[str]) -> Iterator[Fault]:
    for cv in model:
        yield from unknown((*key, cv), [cv], cvs, "a CV")
        for name in _entries(model, cv):
            yield from unknown((*key, cv, name), [name], inputs, "an MV or DV")


def unknown(key: Key, names: Collection[str], valid: Collection[str], what: str) -> Iterator[Fault]:
    for name in names:
        if name not in valid:
            yield Fault(key, f"{name!r} is not {what}; {suggestion(name, valid)}")


def _entries(data: dict[str, Any], key: str) -> dict[str, Any]:
    return value if isinstance(value := data.get(key), dict) else {}


def _names(data: dict[str, Any], key: str) -> list[str]:
    return [name for name in as_list(data.get(key)) if isinstance(name, str)]


def size_faults(data: dict[str, Any]) -> Iterator[Fault]:
    """To be asked first, since validating so much would take long."""
    model = _entries(data, "model")
    if (count := sum(len(_entries(model, cv)) for cv in model)) > MOST_RESPONSES:
        message = f"has {count:,} responses and the limit is {MOST_RESPONSES:,}"
        yield Fault(("model",), f"{message}; leave out the negligible ones, or split the application")
    for group, most in MOST_VARIABLES.items():
        if (count := len(_entries(data, group))) > most:
            yield Fault((group,), f"has {count} variables and the limit is {most}; split the application")


def _name_faults(data: dict[str, Any]) -> Iterator[Fault]:
    taken = {"time": "the time column of CSV files"}
    for group in MOST_VARIABLES:
        for name in _entries(data, group):
            if name in taken:
                yield Fault((group, name), f"this name is already {taken[name]}; choose another")
            taken[name] = f"in {group}"


def _shared_tag_faults(mvs: dict[str, Any]) -> Iterator[Fault]:
    writers: dict[str, str] = {}
    for name in mvs:
        if isinstance(tag := _entries(mvs, name).get("tag"), str) and writers.setdefault(tag, name) != name:
            yield Fault(("mvs", name, "tag"), f"{tag!r} is also written by {writers[tag]}; each MV needs its own")


def _block_faults(controller: dict[str, Any], mvs: Collection[str], cvs: Collection[str]) -> Iterator[Fault]:
    key: Key = ("controller", "blocks")
    blocks = _entries(controller, "blocks")
    if not blocks:
        if controller.get("kind") in KINDS_WITH_BLOCKS:
            yield Fault(key, f"is required for kind {controller['kind']}")
        return
    for group, names, what in (("mvs", mvs, "an MV"), ("cvs", cvs, "a CV")):
        homes: dict[str, str] = {}
        for block in blocks:
            members = _names(_entries(blocks, block), group)
            yield from unknown((*key, block, group), members, names, what)
            for name in members:
                if name in homes:
                    yield Fault((*key, block, group), f"{name!r} is already in block {homes[name]!r}; keep it in one")
                homes.setdefault(name, block)
        yield from (Fault(key, f"{name!r} is in no block; add it to one") for name in names if name not in homes)
    cooperation = _entries(controller, "cooperation")
    for block in cooperation:
        yield from unknown(
            ("controller", "cooperation", block), [block, *_entries(cooperation, block)], blocks, "a block"
        )


def _square_faults(controller: dict[str, Any], mvs: Collection[str], cvs: Collection[str]) -> Iterator[Fault]:
    key = ("controller", "square", "rows")
    if rows := _names(_entries(controller, "square"), "rows"):
        yield from unknown(key, rows, [*cvs, *mvs], "a CV or MV")
        yield from (Fault(key, f"{name!r} is repeated") for name, count in Counter(rows).items() if count > 1)
        if len(rows) != len(mvs):
            yield Fault(key, f"has {len(rows)} rows, but a square for {len(mvs)} MVs needs {len(mvs)}")
    if controller.get("kind") == "square" and controller.get("targets") not in (None, "plant"):
        yield Fault(("controller", "targets"), "a square controller always has `plant` targets; remove this line")
