"""Other structures for a controller, best first: squares for a square one, and blocks for the rest."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from supervisor.application.application import Application
from supervisor.application.controller import KINDS_WITH_BLOCKS, BlockMembers
from supervisor.design.assembly import positions
from supervisor.design.conditioning import scaled_steps, strength
from supervisor.design.defaults import automatic_square, block_gains, scaled_gain, with_setpoints
from supervisor.design.design import Design
from supervisor.design.gains import condition_number
from supervisor.design.squaring import candidate_rows, cycles_to_reach, other_squares, pair
from supervisor.design.structures import ZERO_BRG, Structure, interaction, shortlist

_SQUARES_SHOWN = 10


@dataclass(frozen=True)
class Candidate:
    blocks: list[tuple[list[str], list[str]]]  # CVs and MVs; a square's rows, each with its paired MV
    figures: dict[str, float]  # those that rank it
    changes: dict[str, Any]  # the settings that choose it
    present: bool
    loop: dict[str, float] = field(default_factory=dict)  # with the file's weights, if that was tried


def ranked_squares(design: Design) -> tuple[list[Candidate], bool]:
    """Also whether the search was exhaustive.

    Squares within the condition limit come first, those with fewest wrapped MVs leading. Then the order is by the
    condition number times the mean time that a row takes to make 63 % of its response to its MV.
    """
    application = design.application
    names, cv_count = [*application.cvs, *application.mvs], design.model.cv_count
    gain, limit = scaled_gain(application, design.model), application.controller.square.condition_limit
    cycles = cycles_to_reach(scaled_steps(design, design.tuning.horizon), 0.632)
    all_rows, all_cycles = candidate_rows(gain), np.vstack([cycles, np.ones((gain.shape[1],) * 2)])
    automatic = positions(automatic_square(application, design.model), names).tolist()
    kept = [row for row in np.flatnonzero(with_setpoints(application)).tolist() if row in automatic]
    present = sorted(positions(application.controller.square.rows or [], names).tolist())
    squares, exhaustive = other_squares(gain, automatic, kept)

    def candidate(rows: list[int]) -> Candidate:
        mvs = pair(gain, cycles, rows)
        figures = {
            "condition_number": condition_number(all_rows[rows]),
            "open_loop_time": float(all_cycles[rows, mvs].mean() * application.interval),
        }
        pairs = [([names[row]], [names[cv_count + mv]]) for row, mv in zip(rows, mvs, strict=True)]
        return Candidate(pairs, figures, {"controller.square.rows": [names[row] for row in rows]}, rows == present)

    def order(each: Candidate) -> tuple[float, float]:
        condition, time = each.figures.values()
        wrapped = sum(row in application.mvs for (row,), _ in each.blocks)
        return wrapped if condition <= limit else np.inf, condition * time

    usable = [each for each in map(candidate, squares) if np.isfinite(each.figures["condition_number"])]
    best = sorted(usable, key=order)[:_SQUARES_SHOWN]
    return best + ([] if any(each.present for each in best) else [candidate(present)]), exhaustive


def ranked_blocks(design: Design) -> tuple[list[Candidate], bool]:
    """Also whether the search was exhaustive. Structures whose BRGs are all positive lead, by their interaction."""
    application, strengths = design.application, strength(design)
    structures, exhaustive = shortlist(scaled_gain(application, design.model), strengths, with_setpoints(application))
    members = [(tuple(sorted(b.cvs.tolist())), tuple(sorted(b.mvs.tolist()))) for b in design.tuning.blocks]
    present = tuple(sorted(members))

    def candidate(structure: Structure) -> Candidate:
        cvs, mvs = list(application.cvs), list(application.mvs)
        blocks = [([cvs[at] for at in rows], [mvs[at] for at in columns]) for rows, columns in structure]
        members = {rows[0]: BlockMembers(mvs=columns, cvs=rows) for rows, columns in blocks}
        trial = application.controller.model_copy(update={"kind": "block", "blocks": members})
        gains = list(block_gains(application.model_copy(update={"controller": trial}), design.model).values())
        figures = {
            "least_brg": min(gains),
            "largest_brg": max(gains),
            "interaction": interaction(gains, strengths, structure),
        }
        changes = {} if structure == present else _block_settings(application, members)
        return Candidate(blocks, figures, changes, structure == present)

    found = map(candidate, dict.fromkeys([*structures, *([present] if len(present) > 1 else [])]))
    ranked = sorted(found, key=lambda each: (each.figures["least_brg"] <= ZERO_BRG, each.figures["interaction"]))
    return ranked, exhaustive


def _block_settings(application: Application, members: dict[str, BlockMembers]) -> dict[str, Any]:
    changes: dict[str, Any] = {"controller.blocks": {name: block.model_dump() for name, block in members.items()}}
    if application.controller.kind not in KINDS_WITH_BLOCKS:
        changes["controller.kind"] = "block"
    if isinstance(application.controller.cooperation, dict):  # it names the old blocks
        changes["controller.cooperation"] = 0
    return changes
