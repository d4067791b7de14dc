"""One sentence for each MV: what it does in this cycle, and what for."""

from functools import cached_property, lru_cache

import numpy as np
import scipy  # loads its slow `optimize` only when that is used

from supervisor.arrays import Floats
from supervisor.console.reasons.holds import SIDES, Aim, Hold, SteadyState
from supervisor.console.reasons.words import Words
from supervisor.models.process import ProcessModel
from supervisor.runtime.decision import Decision, MvStatus

_NOT_MOVING = {
    MvStatus.LOCAL: "its loop is in a local mode",
    MvStatus.BAD: "its read-back, mode or limits are bad",
    MvStatus.OFF: "it is switched off",
    MvStatus.SHED: "its block would be unstable with the variables that are left",
    MvStatus.REFUSED: "the DCS refuses its setpoints",
    MvStatus.NOT_FOLLOWING: "its loop does not follow its setpoints",
}
_WOUND = {MvStatus.WOUND_LOW: "lower", MvStatus.WOUND_HIGH: "higher"}


@lru_cache(maxsize=2)
def step_responses(model: ProcessModel, horizon: int) -> Floats:
    return model.step_response(horizon)


class Drivers:
    def __init__(self, steady: SteadyState, decision: Decision) -> None:
        self._steady, self._decision, self._words = steady, decision, Words(steady.design.application)
        self._situation, self._settings = decision.situation, decision.situation.settings
        self.moves = decision.setpoints - decision.situation.positions
        self.negligible = 1e-3 * np.minimum(np.abs(self._settings.move_limits).max(axis=1), steady.mv_size)
        self.directions = np.where(np.abs(self.moves) > self.negligible, np.sign(self.moves), 0).astype(int)
        self._travel = steady.mvs - self._situation.positions
        self._price = self._settings.mv_cost + self._settings.cv_cost @ steady.gain

    def sentence(self, mv: int) -> str:
        name, direction = self._words.name(Aim("mv", mv, "")), self.directions[mv]
        status = MvStatus(self._decision.mv_status[mv])
        if not self._situation.live_mvs[mv]:
            phase = self._decision.engagement.phase
            idle = {"shed": "the controller has shed", "standby": "the permit is off"}.get(phase, "it takes no part")
            return f"Not moving {name}: {_NOT_MOVING.get(status, idle)}."
        if not direction:
            wound = f": its loop is wound up, and cannot go {_WOUND[status]}" if status in _WOUND else ""
            return f"Holding {name}{wound or self._why_it_holds(mv)}."
        verb = "Raising" if direction > 0 else "Lowering"
        if self._decision.engagement.phase == "advise":
            verb = f"Advising {verb.lower()}"
        flat_out = self.moves[mv] / self._settings.move_limits[mv, int(direction > 0)] > 1 - 1e-6
        return f"{verb} {name}{' as fast as it may,' * int(flat_out)} {self._why_it_moves(mv)}."

    def _why_it_moves(self, mv: int) -> str:
        position, (low, high) = self._situation.positions[mv], self._settings.mv_limits[mv]
        if not low - self.negligible[mv] <= position <= high + self.negligible[mv]:
            return f"to bring it back inside its {'low' if position < low else 'high'} limit"
        if not self._steady.has_targets:
            return self._pushed_by(mv) or "toward its resting value"
        if self._travel[mv] * self.directions[mv] > self.negligible[mv]:
            return self._toward_target(mv)
        return f"for now, {pushed}" if (pushed := self._pushed_by(mv)) else "for now, to balance the other MVs' moves"

    def _toward_target(self, mv: int) -> str:
        """At a corner of the LP, the MV's travel is a sum with one term for each hold. The largest is its reason."""
        steady, words = self._steady, self._words
        terms = [hold.mvs[mv] * hold.aim.outward * steady.travel(hold.aim) / self._travel[mv] for hold in steady.holds]
        if max(terms, default=0.0) < 0.2:
            return self._pushed_by(mv) or "toward its resting value"
        hold = steady.holds[int(np.argmax(terms))]
        aim, itself = hold.aim, (hold.aim.kind, hold.aim.index) == ("mv", mv)
        if aim.what not in SIDES or aim.outward * steady.travel(aim) < 0:
            kept = self._kept_by(mv, but=aim)
            if helped := next((each for each in (aim, kept) if each and self._corrects(mv, each)), None):
                return f"to {self._bring(helped)}"
            return f"{f'to {words.keep(kept)} while' if kept else 'so that'} other MVs {self._bring(aim)}"
        purpose, until = self._purpose(hold), f"until {'it' if itself else words.name(aim)} reaches {words.its(aim)}"
        if not purpose:
            return f"toward its resting value, {until}"
        if self._serves(mv, hold):
            return f"to {purpose}, {until}"
        if not itself and (kept := self._kept_by(mv, but=aim)):
            return f"to {words.keep(kept)} while other MVs {purpose}"
        return f"so that other MVs can {purpose}, {until}"

    def _bring(self, aim: Aim) -> str:
        now = (self._situation.positions if aim.kind == "mv" else self._situation.outlook.now)[aim.index]
        return self._words.bring(aim, beyond=aim.what in SIDES and aim.outward * (now - self._steady.bound(aim)) > 0)

    def _corrects(self, mv: int, aim: Aim) -> bool:
        """Whether this CV would miss its aim, and this MV's own effect takes it there."""
        travel = self._steady.travel(aim)
        missed = abs(travel) > 1e-4 * self._steady.size(aim) and (aim.what not in SIDES or aim.outward * travel < 0)
        return aim.kind == "cv" and missed and self._steady.gain[aim.index, mv] * self._travel[mv] * travel > 0

    def _why_it_holds(self, mv: int) -> str:
        steady, words = self._steady, self._words
        if abs(self._travel[mv]) > 20 * self.negligible[mv]:
            return f" for this cycle; it is to settle {'higher' if self._travel[mv] > 0 else 'lower'}"
        limits = [hold for hold in steady.holds if hold.aim.what in SIDES and hold.mvs[mv]]
        for hold in limits:
            if (hold.aim.kind, hold.aim.index) == ("mv", mv):
                return f" at {words.its(hold.aim)}" + (f", to {purpose}" if (purpose := self._purpose(hold)) else "")
        wanted = [hold for hold in limits if self._purpose(hold) and self._serves(mv, hold)]
        if wanted and steady.has_targets:
            hold = max(wanted, key=lambda hold: abs(hold.mvs[mv]) * steady.size(hold.aim))
            way = "raising" if hold.mvs[mv] > 0 else "lowering"
            return f": {way} it would {self._purpose(hold)}, but {words.name(hold.aim)} is at {words.its(hold.aim)}"
        if kept := self._kept_by(mv):
            return f" to {words.keep(kept)}"
        own = np.flatnonzero(steady.design.tuning.same_block[:, mv] & (steady.gain[:, mv] != 0))
        if own.size and not self._situation.live_cvs[own].any():
            return ": none of its CVs is in use"
        return ": nothing calls for a move"

    def _purpose(self, hold: Hold) -> str:
        """What presses the targets against this limit."""
        if (aim := self._recovered_by(hold)) is not None:
            return self._words.closer(aim)
        return "save cost" if hold.saving > 0 else ""

    def _recovered_by(self, hold: Hold) -> Aim | None:
        gains = {aim: gain / self._steady.size(aim) for aim, gain in hold.recovers.items() if gain > 0}
        return max(gains, key=lambda aim: (aim.what in SIDES, gains[aim]), default=None)

    def _serves(self, mv: int, hold: Hold) -> bool:
        """Whether this MV's own effect serves that purpose; otherwise it makes up for the side effects of others."""
        if (aim := self._recovered_by(hold)) is None:
            return bool(self._price[mv] * hold.mvs[mv] < 0)
        return bool(self._steady.given_up[aim] * self._steady.gain[aim.index, mv] * hold.mvs[mv] < 0)

    def _kept_by(self, mv: int, but: Aim | None = None) -> Aim | None:
        """The CV that this MV can be said to hold."""
        return aim if (aim := self._pairing.get(mv)) != but else None

    @cached_property
    def _pairing(self) -> dict[int, Aim]:
        """The MVs hold the CVs together. Each is named with one, so that the relative gains are nearest to 1."""
        steady, situation = self._steady, self._situation
        if steady.has_targets:
            responses = {hold.aim: hold.mvs * hold.aim.outward for hold in steady.holds if hold.aim.kind == "cv"}
        else:
            tracked = (
                Aim("cv", int(at), "setpoint") for at in np.flatnonzero(steady.design.tracked & situation.live_cvs)
            )
            met = [aim for aim in tracked if aim not in steady.given_up]
            own = steady.gain * steady.design.tuning.same_block * steady.free_mvs * steady.mv_size
            inverse = np.linalg.pinv((own.T / steady.cv_size).T[[aim.index for aim in met]])
            responses = {aim: inverse[:, at] * steady.mv_size / steady.size(aim) for at, aim in enumerate(met)}
        aims, rows = list(responses), [steady.gain[aim.index] * mvs for aim, mvs in responses.items()]
        relative = np.reshape(rows, (len(aims), len(self.moves)))
        pairs = zip(*scipy.optimize.linear_sum_assignment(np.abs(np.log(np.maximum(relative, 1e-9)))), strict=True)
        return {int(mv): aims[row] for row, mv in pairs if abs(relative[row, mv]) > 1e-9}

    def _pushed_by(self, mv: int) -> str:
        """The term of the plan's cost that falls fastest as this MV moves: Σ weight · error · step response."""
        design, situation, words = self._steady.design, self._situation, self._words
        tuning, model = design.tuning, design.controller.model
        forward = model.cv_transforms.forward
        path, (low, high) = forward(situation.outlook.path), forward(self._settings.cv_limits).T[..., np.newaxis]
        tracked = tuning.tracked(~np.isnan(self._settings.setpoints))[:, np.newaxis]
        reference = forward(self._decision.proposal.targets.cvs)[:, np.newaxis]
        errors = {
            "setpoint": tuning.cv_weight[:, np.newaxis] * tracked * (path - reference),
            "low": tuning.limit_weight[:, :1] * np.minimum(path - low, 0),
            "high": tuning.limit_weight[:, 1:] * np.maximum(path - high, 0),
        }
        heeded = tuning.cooperation[:, mv] * situation.live_cvs
        felt = step_responses(model, tuning.horizon)[..., mv] * heeded[:, np.newaxis]
        pushes = -self.directions[mv] * np.nansum(np.array(list(errors.values())) * felt, axis=2)
        if not pushes.max() > 0:
            return "to balance the other MVs' moves" if np.isnan(self._settings.resting_values[mv]) else ""
        term, cv = np.unravel_index(pushes.argmax(), pushes.shape)
        aim = Aim("cv", int(cv), list(errors)[term])
        if aim.what in SIDES:
            return f"to {self._bring(aim)}"
        goal = "target" if np.isnan(self._steady.bound(aim)) else "setpoint"
        way = "up" if self.directions[mv] * felt[cv].sum() > 0 else "down"
        return f"to bring {words.name(aim)} {way} {'toward' if aim in self._steady.given_up else 'to'} its {goal}"
