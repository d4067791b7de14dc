"""The `controller` section."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Discriminator, Field
from pydantic import Tag as Branch

from supervisor.application.coordination import CoordinationSettings
from supervisor.application.handshake import text_or_section
from supervisor.application.section import Name, Names, NonNegative, Positive, Section, Share, value_or_list

LONGEST_HORIZON = 1000

Kind = Literal["block", "square", "central", "independent", "coordinated"]
KINDS_WITH_BLOCKS = ("block", "independent", "coordinated")

Cycles = Annotated[int, Field(ge=1, le=LONGEST_HORIZON)]


def _from_now_on(cycles: list[int]) -> list[int]:
    if cycles[:1] != [0] or any(later <= earlier for earlier, later in pairwise(cycles)):
        raise ValueError("a list of move cycles must start at 0, the present cycle, and increase, as in [0, 1, 2, 4]")
    return cycles


class BlockMembers(Section):
    """One block. Every MV and CV is in exactly one."""

    mvs: Names
    """The MVs that this block moves."""
    cvs: Names
    """The CVs that it answers for."""


class Squaring(Section):
    """How a `square` controller chooses its rows."""

    rows: Names | None = None
    """As many names as there are MVs. An MV's name wraps it around to control itself. Default: chosen."""
    condition_limit: Annotated[float, Field(ge=1)] = 50.0
    """Above this condition number, the choice tries wrap-around."""


class Estimator(Section):
    """A steady-state Kalman filter. These are variances in scaled units, and only their ratios matter."""

    output: NonNegative = 1.0
    """Of unmeasured steps on the CVs."""
    input: NonNegative = 1.0
    """Of unmeasured steps on the MVs. An integrating or unstable plant needs these to lose its offset."""
    noise: Positive = 0.01
    """Of the measurements."""


class WeakDirectionSettings(Section):
    """What to do about combinations of moves that barely change the CVs."""

    ratio: Annotated[float, Field(gt=1)] = 10.0
    """A direction is weak if its singular value is this many times smaller than the largest."""
    move_weight: NonNegative = 0.0
    """α, the extra price of a squared move along it. It slows that direction, and leaves no offset."""
    drop: bool = False
    """Singular value thresholding: never move along it, unless a limit forces that. This leaves an offset."""


class ControllerSettings(Section):
    """The controller's structure and horizons."""

    kind: Kind = "central"
    """See [the controllers](controllers.md)."""
    horizon: Cycles | None = None
    """The cycles that are predicted. Default: the settling time plus the last move."""
    moves: (
        Annotated[
            Annotated[Cycles, Branch("<value>")] | Annotated[list[int], AfterValidator(_from_now_on), Branch("<list>")],
            Discriminator(value_or_list),
        ]
        | None
    ) = None
    """That many consecutive moves, or the cycles from now at which a move is allowed. Default: 0, 1, 2, 4, 8, …"""
    limit_checks: Cycles | None = None
    """At how many points of the horizon the CV limits are checked. Default: all, or fewer on a large plant."""
    blocks: dict[Name, BlockMembers] = {}
    """By name, for `block`, `independent` and `coordinated`."""
    cooperation: Annotated[
        Annotated[Share, Branch("<value>")] | Annotated[dict[Name, dict[Name, Share]], Branch("<section>")],
        Discriminator(text_or_section),
    ] = 0.0
    """How much a block heeds the others' CVs, from 0 to 1 (central); or block → other block → share."""
    method: Literal["auto", "exact", "heuristic"] = "auto"
    """How blocks meet their limits. `auto` is exact unless a block relative gain is zero or negative."""
    solver: Literal["auto", "daqp", "osqp"] = "auto"
    """The QP solver that is tried first. `auto` starts with a warm-started active-set iteration."""
    square: Squaring = Squaring()
    """For `square`."""
    coordination: CoordinationSettings = CoordinationSettings()
    """For `coordinated`."""
    targets: Literal["none", "block", "plant"] | None = None
    """A ranked LP for each block, or for the plant, sets the targets. Default: `none`; for `square`, `plant`."""
    least_saving: Annotated[float, Field(ge=0, lt=1)] = 0.001
    """The targets make a move for economy only if it saves this share of the costs that it shifts."""
    estimator: Estimator | None = None
    """Replaces bias feedback. Default: one for an unstable model, else none."""
    weak_directions: WeakDirectionSettings = WeakDirectionSettings()
    """For an ill-conditioned plant."""
