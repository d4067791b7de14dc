"""A model as matrices."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from supervisor.application.section import Names, NonNegative, Number, Positive, Section
from supervisor.models.dynamics import DiscreteStateSpace, Dynamics, StateSpace

_Matrix = Annotated[list[list[Number]], Field(min_length=1, max_length=500)]


class StateSpaceModel(Section):
    """dx/dt = a·x + b·u and y = c·x + d·u, in deviations. It may be unstable. Matrices are lists of rows."""

    inputs: Names
    """The MVs and DVs, in the order of `b`'s columns."""
    outputs: Names
    """The CVs, in the order of `c`'s rows."""
    a: _Matrix
    """States × states."""
    b: _Matrix
    """States × inputs."""
    c: _Matrix
    """Outputs × states."""
    d: _Matrix | None = None
    """Outputs × inputs. Default: zero."""
    every: Positive | None = None
    """Makes it x(k+1) = a·x(k) + b·u(k) at this sample time, of which the interval must be a multiple."""
    dead_time: NonNegative = 0.0
    """Of every output. With `every`, a multiple of that."""

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        sizes = {"states": len(self.a), "inputs": len(self.inputs), "outputs": len(self.outputs)}
        shapes = {"a": ("states", "states"), "b": ("states", "inputs"), "c": ("outputs", "states")}
        wrong = [
            f"{name} must have {sizes[rows]} rows ({rows}) of {sizes[columns]} numbers ({columns})"
            for name, (rows, columns) in (shapes | {"d": ("outputs", "inputs")}).items()
            if (matrix := getattr(self, name)) and [len(row) for row in matrix] != [sizes[columns]] * sizes[rows]
        ]
        if len({*self.inputs, *self.outputs}) < len(self.inputs) + len(self.outputs):
            wrong.append("a name is repeated")
        if wrong:
            raise ValueError("; ".join(wrong))
        return self

    def dynamics(self) -> Dynamics:
        d = np.zeros((len(self.outputs), len(self.inputs))) if self.d is None else np.array(self.d)
        matrices = np.array(self.a), np.array(self.b), np.array(self.c), d
        if self.every is None:
            return StateSpace(*matrices, self.dead_time)
        return DiscreteStateSpace(*matrices, self.dead_time, self.every)

    def in_time_unit(self, factor: float) -> "StateSpaceModel":
        """The same model, where every time is `factor` times as large a number."""
        rates = {name: (np.array(getattr(self, name)) / factor).tolist() for name in "ab"}
        changes = rates if self.every is None else {"every": self.every * factor}
        return self.model_copy(update={**changes, "dead_time": self.dead_time * factor})
