"""The regulatory layer: each MV's valve, and how its PID loop follows the setpoint."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_opening
from scipy.signal import lfilter

from supervisor.arrays import Floats
from supervisor.maintenance.data.gaps import filled, longest_run
from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.findings import Cause, Finding
from supervisor.maintenance.diagnosis.signals import noise_level, rms
from supervisor.maintenance.diagnosis.study import Study
from supervisor.maintenance.diagnosis.valves import friction_by_position, stiction

_LEAST_WIDTH = 0.3  # per cent of travel
_FEWEST_CYCLES, _RESTING_CYCLES = 40, 15
_STROKE_TEST = (
    "put the loop in manual and step its output by 0.5 %, three times each way: a sound valve follows every step"
)


@dataclass(frozen=True)
class Signals:
    """One loop, over its longest stretch of free control. A tag that is not journalled is None."""

    setpoint: Floats
    pv: Floats | None
    op: Floats | None
    valve: Floats | None

    @classmethod
    def of(cls, study: Study | None, name: str) -> "Signals | None":
        if study is None or name not in study.mvs:
            return None
        mv, period = study.mvs.index(name), study.period
        remote, output = period["mv_remote"][:, mv] != 0, period["mv_op"][:, mv]
        stopped = (period["mv_wound_high"][:, mv] == 1) | (period["mv_wound_low"][:, mv] == 1)
        stopped |= (output <= 0) | (output >= 100)
        # A loop that stays against a stop cannot follow, whatever its health. One that swings between them is judged.
        resting = binary_opening(stopped, np.ones(_RESTING_CYCLES))
        rows = longest_run(remote & ~resting)
        if rows.stop - rows.start < _FEWEST_CYCLES:
            return None
        tags = (period[column][rows, mv] for column in ("mv_pv", "mv_op", "mv_valve"))
        others = (filled(values) if np.isfinite(values).mean() > 0.8 else None for values in tags)
        return cls(filled(period["mv_readback"][rows, mv]), *others)


@dataclass(frozen=True)
class Response:
    """How a PV follows its setpoint: a second-order filter with a gain of 1."""

    numerator: Floats
    denominator: Floats

    @classmethod
    def fitted(cls, setpoint: Floats, pv: Floats) -> "Response":
        """Searches the poles; the numerator is then linear. The error is the free run's, so noise cannot bias it."""
        change, fits = setpoint - setpoint[0], []
        for frequency in np.geomspace(0.02, 4, 24):
            for damping in (0.1, 0.2, 0.3, 0.45, 0.65, 1, 1.5, 3):
                denominator = np.poly(np.exp(np.roots([1, 2 * damping * frequency, frequency**2]))).real
                plain = lfilter([denominator.sum()], denominator, change)
                terms = np.column_stack([np.diff(plain, prepend=0), np.ones(len(pv))])
                weights = np.linalg.lstsq(terms, pv - plain)[0]
                numerator = denominator.sum() * np.array([1 + weights[0], -weights[0]])
                fits.append((float(rms(pv - plain - terms @ weights)), cls(numerator, np.asarray(denominator))))
        return min(fits, key=lambda fit: fit[0])[1]

    def misfit(self, setpoint: Floats, pv: Floats) -> float:
        return float(np.std(pv - lfilter(self.numerator, self.denominator, setpoint - setpoint[0])))

    @property
    def _step(self) -> Floats:
        return np.asarray(lfilter(self.numerator, self.denominator, np.ones(2000)))

    @property
    def overshoot(self) -> float:
        return max(float(self._step.max()) - 1, 0.0)

    @property
    def settling(self) -> int:
        """Cycles to stay within 5 %."""
        return int(np.flatnonzero(np.abs(self._step - 1) > 0.05).max(initial=-1)) + 2


def loop_findings(comparison: Comparison) -> Iterator[Finding]:
    for name in comparison.now.mvs:
        if now := Signals.of(comparison.now, name):
            same_pace = not comparison.changes.keys() & {"interval", "time_unit"}
            before = Signals.of(comparison.earlier, name) if same_pace else None
            finding = _loose_valve(name, now, before) or _poor_loop(comparison.now, name, now, before)
            if finding := finding or _restless_loop(name, now, before):
                yield finding


def _loose_valve(name: str, now: Signals, before: Signals | None) -> Finding | None:
    if now.op is None or now.valve is None or np.ptp(now.op) < _LEAST_WIDTH:
        return None
    found = friction_by_position(now.op, now.valve)
    if found.width < _LEAST_WIDTH or found.left > 0.5:
        return None
    evidence = [f"a valve with that fault removes {1 - found.left:.0%} of a free valve's squared error in position"]
    if before and before.op is not None and before.valve is not None:
        earlier = friction_by_position(before.op, before.valve)
        if earlier.left <= 0.5 and found.width < 1.5 * earlier.width:
            return None
        evidence.append(f"in the reference it had {earlier.width * (earlier.left <= 0.5):.2g} % of play")
    if np.ptp(now.valve) < 0.1 * np.ptp(now.op):
        fault = f"does not move, although its output spans {np.ptp(now.op):.2g} %"
    elif found.jump > 0.3 * found.width:
        fault = f"sticks over about {found.width:.2g} % of its travel, and then jumps by {found.jump:.2g} %"
    else:
        fault = f"has a deadband of about {found.width:.2g} % of its travel"
    step = "Have the valve's packing, linkage and positioner serviced. Retuning will not cure it."
    return Finding(Cause.VALVE, name, f"The valve of {name} {fault}", tuple(evidence), step, 0.95)


def _poor_loop(study: Study, name: str, now: Signals, before: Signals | None) -> Finding | None:
    """A loop that follows its setpoint worse than it did. Its valve, if that has a position tag, is sound."""
    if now.pv is None:
        return None
    slack = float(rms(now.pv - now.setpoint))
    if slack < 2 * noise_level(now.pv) + 1e-6 * np.abs(now.pv).max():
        return None
    change = _changed_response(study, now, before) if before else ""
    if now.valve is None and now.op is not None and (change or not before or slack > 3 * _slack(before)):
        verdict = stiction(now.op, now.pv)
        if verdict.certain or (verdict.flagged and not change):
            rival, test = ("", "") if verdict.certain else (Cause.PID, _STROKE_TEST)
            step = f"Confirm it: {_STROKE_TEST}. Then have it serviced."
            strength = 0.9 if verdict.certain else 0.5
            summary = f"The valve of {name} {'sticks' if verdict.certain else 'may be sticking'}"
            return Finding(Cause.VALVE, name, summary, (verdict.evidence,), step, strength, rival, test)
    if not change:
        return None
    cleared = now.op is not None and now.valve is not None
    evidence = (change, "its valve follows its output") if cleared else (change,)
    step = (
        "Compare its gain and reset time with those of the reference period, and retune it with this MV switched off."
    )
    rival, test = ("", "") if cleared else (Cause.VALVE, f"{_STROKE_TEST}; or give the MV its `op` and `valve` tags")
    return Finding(Cause.PID, name, f"The PID loop of {name} has got worse", evidence, step, 0.9, rival, test)


def _restless_loop(name: str, now: Signals, before: Signals | None) -> Finding | None:
    """A PV that jumps about from cycle to cycle. Whatever it does between cycles, the journal does not see."""
    if before is None or before.pv is None or now.pv is None:
        return None
    later = slice(len(now.pv) // 2, None)
    jitter, usual = float(noise_level(now.pv[later])), float(noise_level(before.pv))
    if jitter <= 4 * max(usual, float(noise_level(now.setpoint[later])), 1e-6 * np.abs(now.pv).max()):
        return None
    evidence = [f"its PV scatters by {jitter:.3g} from cycle to cycle, against {usual:.3g} in the reference"]
    step = "Trend its PV, output and valve position on the DCS at the loop's own scan rate."
    if now.valve is not None:
        jumps, strokes = np.diff(now.pv[later]), np.diff(now.valve[later])
        if abs(jumps @ strokes) <= 0.8 * np.linalg.norm(jumps) * np.linalg.norm(strokes):
            evidence.append("its valve does not account for that")
            step = "Have the loop's transmitter, its wiring and its damping checked."
            return Finding(Cause.SENSOR, name, f"The PV of {name} has become noisy", tuple(evidence), step, 0.85)
        evidence.append("its valve moves with it, so the flow really hunts")
    # Too much gain grows until the output meets a stop; friction keeps a cycle small.
    at_stops = now.op is not None and bool(((now.op <= 0) | (now.op >= 100)).mean() > 0.05)
    cause, rival = (Cause.PID, Cause.VALVE) if at_stops else (Cause.VALVE, Cause.PID)
    summary = f"The loop of {name} hunts, " + (
        "as too much gain makes it" if at_stops else "as a sticking valve makes it"
    )
    return Finding(cause, name, summary, tuple(evidence), step, 0.85, rival, _STROKE_TEST)


def _slack(loop: Signals) -> float:
    return np.inf if loop.pv is None else float(rms(loop.pv - loop.setpoint))


def _changed_response(study: Study, now: Signals, before: Signals) -> str:
    """The evidence, if the response of the reference no longer fits and the new one is clearly worse."""
    if now.pv is None or before.pv is None:
        return ""
    old = Response.fitted(before.setpoint, before.pv)
    old_misfit, usual = old.misfit(now.setpoint, now.pv), old.misfit(before.setpoint, before.pv)
    if old.overshoot > 0.7 or usual > before.pv.std() / 2:  # other things moved that PV more than its setpoint did
        return ""
    if old_misfit < 2 * usual:
        return ""
    new = Response.fitted(now.setpoint, now.pv)
    # The reference must have moved enough to show that it did not respond in the new way too.
    telling = new.misfit(before.setpoint, before.pv) > 1.2 * usual
    worse = new.settling > 2 * old.settling or new.overshoot > old.overshoot + 0.15
    if not (telling and worse and new.misfit(now.setpoint, now.pv) < min(old_misfit, now.pv.std()) / 2):
        return ""
    return (
        f"its PV now overshoots a step by {new.overshoot:.0%} and settles in {study.duration(new.settling)}; "
        f"in the reference, {old.overshoot:.0%} and {study.duration(old.settling)}"
    )
