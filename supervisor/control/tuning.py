"""A controller's structure and weights, as arrays. Changing any of it calls for a new stability check."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from supervisor.arrays import Bools, Floats, Ints
from supervisor.models.nonlinear import NonlinearModel


@dataclass(frozen=True)
class Block:
    name: str
    mvs: Ints
    cvs: Ints


@dataclass(frozen=True)
class Square:
    """The rows of a square controller: CVs, and MVs that wrap around to control themselves."""

    cvs: Bools
    wrapped_mvs: Bools


@dataclass(frozen=True)
class Priorities:
    """What the targets give up first. Rank 1 goes last; prices, per engineering unit, settle a rank's trade-offs."""

    limit_rank: Ints  # CVs × (low, high)
    limit_price: Floats
    setpoint_rank: Ints
    setpoint_price: Floats
    least_saving: float  # a move must save this share of the costs that it shifts


@dataclass(frozen=True)
class Weakness:
    """The treatment of directions whose singular value is `ratio` times smaller than the largest."""

    ratio: float
    move_weight: float
    dropped: bool


@dataclass(frozen=True)
class Coordination:
    """As in the file's section of that name."""

    method: str
    rounds: int
    tolerance: float
    hard_limits: bool
    mu: float
    damping: float
    epsilon: float
    model: NonlinearModel | None


@dataclass(frozen=True)
class Tuning:
    """Weights are per squared engineering unit: the file's weight divided by the squared scale."""

    horizon: int
    move_cycles: Ints  # from now, the first being 0
    limit_cycles: Ints  # where the soft limits are checked, the last being the horizon
    cv_scale: Floats
    mv_scale: Floats
    cv_weight: Floats
    limited: Bools  # the CVs that have limits
    limit_weight: Floats  # CVs × (low, high)
    back_off: Floats  # (low, high) × CVs × horizon: how far inside its limits each CV is kept
    move_weight: Floats
    resting_weight: Floats
    ramp: Floats  # of each CV's working setpoint, per cycle; inf: none
    lingering: Floats  # CVs × horizon: the share of the present error that the reference trajectory still allows
    weak: Weakness
    blocks: tuple[Block, ...]
    cooperation: Floats  # CVs × MVs: 1 within a block, and how much an MV heeds a CV of another
    square: Square | None
    coordination: Coordination | None
    targets: Literal["none", "block", "plant"]
    priorities: Priorities
    method: Literal["exact", "heuristic"]
    solver: Literal["auto", "daqp", "osqp"]

    @property
    def same_block(self) -> Bools:
        """CVs × MVs."""
        same = np.zeros(self.cooperation.shape, dtype=bool)
        for block in self.blocks:
            same[np.ix_(block.cvs, block.mvs)] = True
        return same

    @property
    def limit_price(self) -> Floats:
        """(low, high) × CVs × checked cycles. Each check stands for the cycles since the one before."""
        return np.asarray(self.limit_weight.T[..., np.newaxis] * np.diff(self.limit_cycles, prepend=0))

    def tracked(self, has_setpoint: Bools) -> Bools:
        """The CVs whose error the moves reduce."""
        return (has_setpoint if self.square is None else self.square.cvs) & (self.cv_weight > 0)
