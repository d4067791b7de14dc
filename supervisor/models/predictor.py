"""Keeps the model in step with the plant, and says where the CVs are heading."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from supervisor.arrays import Bools, Floats, quick
from supervisor.models.feedback import Feedback
from supervisor.models.process import ProcessModel


@dataclass(frozen=True)
class Outlook:
    """What the CVs will do if no MV moves."""

    now: Floats
    path: Floats  # CVs × horizon, from the next cycle on
    steady: Floats  # final values; a slope per cycle for an integrating CV
    inputs: Floats  # the MVs and DVs that this follows from; NaN where one is bad
    elapsed: int  # cycles since the last outlook

    def mapped(self, transform: Callable[[Floats], Floats], integrating: Bools) -> "Outlook":
        """In other units. Slopes stay in the model's."""
        steady = np.where(integrating, self.steady, transform(self.steady))
        return replace(self, now=transform(self.now), path=transform(self.path), steady=steady)


@dataclass(frozen=True)
class Estimate:
    ahead: Floats  # the state to keep for the next cycle
    errors: Floats  # each CV as measured, less what was predicted; NaN where there is no telling
    outlook: Outlook


class Predictor:
    """The caller keeps the state, which starts as zeros.

    Between cycles the state is one step ahead and lacks only the MVs' moves, because those are not known until
    they have been read back.
    """

    def __init__(self, model: ProcessModel, horizon: int, feedback: Feedback) -> None:
        self.model, self.feedback = model, feedback
        self.forecast = model.forecast(horizon)
        self._forecast, self._transition, self._steady = (
            quick(self.forecast),
            quick(model.transition),
            quick(model.steady),
        )
        self._mv_drive, self._dv_drive = (
            quick(model.drive[:, : model.mv_count]),
            quick(model.drive[:, model.mv_count :]),
        )

    def update(
        self,
        ahead: Floats,
        last_inputs: Floats,
        inputs: Floats,
        cvs: Floats,
        restart: Bools,
        elapsed: int = 1,
        since: Floats | None = None,
    ) -> Estimate:
        """The MVs changed `elapsed` cycles ago, and the DVs just now. An input that is NaN holds still.

        A CV that is NaN stays on the model. One in `restart` has had no feedback, so its error says nothing of a
        trend, and it just takes the measurement. `since` is the cycles over which each CV's error has gathered:
        all of it counts as a step, but only one cycle's worth as evidence of a trend.
        """
        model, count = self.model, self.model.cv_count
        to_model, to_plant = model.cv_transforms.forward, model.cv_transforms.inverse
        change = model.input_transforms.forward(inputs) - model.input_transforms.forward(last_inputs)
        change[np.isnan(change)] = 0.0
        state = ahead + self._mv_drive @ change[: model.mv_count]
        for _ in range(elapsed - 1):
            state = self._transition @ state
        compared = ~restart & ~np.isnan(cvs)
        errors = np.where(compared, cvs - to_plant(state[:count]), np.nan)
        correction, error = self.feedback.correction(compared), np.where(compared, to_model(cvs) - state[:count], 0.0)
        latest = error if since is None else error / np.maximum(since, 1)
        state += correction @ latest
        if (latest != error).any():
            state[:count] += correction.diagonal() * (error - latest)
        np.copyto(state[:count], to_model(cvs), where=restart & ~np.isnan(cvs))
        ahead = self._transition @ state + self._dv_drive @ change[model.mv_count :]
        path = (self._forecast @ ahead).reshape(count, -1)
        outlook = Outlook(state[:count], path, self._steady @ ahead, inputs, elapsed)
        return Estimate(ahead, errors, outlook.mapped(to_plant, model.integrating) if model.transformed else outlook)
