"""A period beside what its model and its controller say should have happened."""

from functools import cached_property

import numpy as np
from scipy.signal import fftconvolve

from supervisor.arrays import Floats
from supervisor.errors import ApcError
from supervisor.maintenance.data.gaps import filled
from supervisor.maintenance.diagnosis.period import Period, in_model_units
from supervisor.maintenance.diagnosis.replay import Demands, Trace, replay, replay_design
from supervisor.maintenance.diagnosis.signals import noise_level, rms, smoothed

_SLOPE_CYCLES, _RESTING_CYCLES = 21, 60


class Study:
    """Each part is worked out when it is first needed. Arrays are cycles × CVs unless they say otherwise."""

    def __init__(self, period: Period) -> None:
        self.period = period = in_model_units(period)
        self.application = period.application
        self.cvs, self.mvs = list(period.application.cvs), list(period.application.mvs)
        self.design = replay_design(period.application)
        if self.design.model.unstable:
            raise ApcError("the model is unstable, so it cannot be run beside the plant; diagnosis needs a stable one")
        self.demands = Demands.of(period)
        self.inputs = filled(period.inputs)
        cvs = filled(period.measured)
        errors = np.where(np.isnan(period.measured).all(axis=0), 0.0, self.demands.errors(cvs))
        self.actual = Trace(cvs, self.inputs[:, : len(self.mvs)], errors)

    @cached_property
    def settling(self) -> int:
        """The model's settling time in cycles, held to what fits into the period."""
        return int(np.clip(self.design.model.settling_cycles(), 5, len(self.period) // 4))

    @cached_property
    def _steps(self) -> Floats:
        """CVs × cycles × inputs: the response 0, 1, … cycles after an input's change is first read."""
        model, count = self.design.model, len(self.period) + len(self.period.earlier_inputs) + 1
        state, steps = model.drive.toarray(), np.zeros((model.cv_count, count + 1, len(self.application.inputs)))
        for cycle in range(1, count + 1):
            steps[:, cycle] = state[: model.cv_count]
            state = model.transition @ state
        # An MV is read back a cycle after it moved; a DV is read as it moves.
        return np.concatenate([steps[:, 1:, : model.mv_count], steps[:, :-1, model.mv_count :]], axis=2)

    def contributions(self, cv: int, inputs: Floats) -> Floats:
        """Cycles × inputs: what each input does to a CV by the model, from rest."""
        changes, steps = np.diff(inputs, axis=0, prepend=inputs[:1]), self._steps[cv, : len(inputs)]
        return np.asarray(fftconvolve(changes, steps, axes=0)[: len(inputs)])

    def inputs_in(self, trace: Trace) -> Floats:
        return np.hstack([trace.mvs, self.inputs[:, len(self.mvs) :]])

    def _response(self, inputs: Floats) -> Floats:
        return np.column_stack([self.contributions(cv, inputs).sum(axis=1) for cv in range(len(self.cvs))])

    @cached_property
    def _aftermath(self) -> Floats:
        """What the moves before the period still do in it."""
        held = np.broadcast_to(self.inputs[0], self.inputs.shape)
        if not len(earlier := filled(self.period.earlier_inputs)):
            return np.zeros(self.actual.cvs.shape)
        # One cycle's jitter taken for the point of rest would leave an integrator ramping for ever.
        rest = earlier[:_RESTING_CYCLES].mean(axis=0)
        response = self._response(np.vstack([rest, earlier, held]))[-len(held) :]
        return np.asarray(response - response[0])

    @cached_property
    def modelled(self) -> Floats:
        """How the CVs should have moved since the start, given the moves that were really made."""
        return self._aftermath + self._response(self.inputs)

    @cached_property
    def residual(self) -> Floats:
        """The CVs less `modelled`: disturbances, noise, and every error of model and instrument."""
        return filled(self.period.measured - self.modelled)

    @cached_property
    def noise(self) -> Floats:
        """Each CV's white noise. A noiseless simulation gets a floor, so that rounding is never a symptom."""
        floor = 1e-3 * np.ptp(self.actual.cvs, axis=0) + 1e-7 * np.abs(self.actual.cvs).max(axis=0) + 1e-12
        return np.asarray(np.maximum(noise_level(self.residual), floor))

    def slow_part(self, values: Floats) -> Floats:
        """The change since the start, without noise. For a CV that integrates, that of its slope per cycle."""
        level = smoothed(values)
        slope = smoothed(np.gradient(level, axis=0), _SLOPE_CYCLES)
        return np.asarray(np.where(self.design.model.integrating, slope, level - level[0]))

    @cached_property
    def unexplained(self) -> Floats:
        return self.slow_part(self.residual)

    def activity(self, trace: Trace) -> Floats:
        """For each CV, the size of its inputs' separate effects, of which a model's error is a share."""
        inputs = self.inputs_in(trace)
        parts = np.stack([self.contributions(cv, inputs) for cv in range(len(self.cvs))], axis=2)
        return np.asarray(np.linalg.norm([rms(self.slow_part(part)) for part in parts.swapaxes(0, 1)], axis=0))

    def calm_background(self, noise: Floats) -> Floats:
        """For a replay with nothing unmeasured but white noise."""
        hiss = np.random.default_rng(0).standard_normal(self.residual.shape) * noise
        return np.asarray(self.residual[:3].mean(axis=0) + self._aftermath + hiss)

    @cached_property
    def designed(self) -> Trace:
        """The period as its controller was designed to run it."""
        return replay(self.design, self.period, self.demands, self.calm_background(self.noise))

    @property
    def real_background(self) -> Floats:
        """For a replay with everything unmeasured as it was. Under the same settings, that gives the period itself."""
        return self.residual + self._aftermath

    @property
    def stopped_in_replay(self) -> list[str]:
        """The MVs that the replay ends with on a limit."""
        low, high = self.demands.mv_limits[-1].T
        room = np.minimum(self.designed.mvs[-1] - low, high - self.designed.mvs[-1])
        return [name for name, tight in zip(self.mvs, room < 1e-3 * (high - low), strict=True) if tight]

    def duration(self, cycles: float) -> str:
        return f"{float(f'{cycles * self.application.interval:.3g}'):g} {self.application.time_unit}"
