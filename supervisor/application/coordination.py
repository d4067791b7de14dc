"""The `controller.coordination` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from supervisor.application.section import NonNegative, Positive, Section


class CoordinationSettings(Section):
    """How the blocks of a `coordinated` controller come to agree. See [coordination](coordination.md)."""

    method: Literal["goal", "augmented", "interaction", "pseudo_model"] = "goal"
    """Goal Coordination, the augmented Lagrangian, Interaction Prediction or Modified Pseudo-Model."""
    rounds: Annotated[int, Field(ge=1, le=100_000)] = 300
    """The most rounds in one cycle. After that the blocks' own equilibrium is used."""
    tolerance: Positive = 1e-6
    """The disagreement, in scaled units, at which the rounds stop."""
    hard_limits: bool = False
    """For `goal` and `augmented`: meet the CV limits exactly, and fall back when that cannot be done."""
    mu: Positive = 0.1
    """For `augmented`: the inverse price of disagreement."""
    damping: Annotated[float, Field(gt=0, le=1)] = 1.0
    """For `interaction` and `pseudo_model`: the share of each update that is taken."""
    epsilon: NonNegative = 1.0
    """For `pseudo_model`: the price of straying from the coordinator's copy of the plan."""
    function: Annotated[str, Field(pattern=r"^\w+(\.\w+)*:\w+$")] | None = None
    """For `pseudo_model`: an installed nonlinear model whose states are the CVs, as `package.module:function`."""
    returns: Literal["rates", "next"] = "rates"
    """Whether `function` gives each CV's rate per time unit, for one Euler step, or its value one interval later."""

    @model_validator(mode="after")
    def _suits_the_method(self) -> Self:
        if self.hard_limits and self.method not in ("goal", "augmented"):
            raise ValueError("hard_limits needs method goal or augmented; the others' blocks can become infeasible")
        if self.function and self.method != "pseudo_model":
            raise ValueError("a nonlinear function needs `method: pseudo_model`")
        return self
