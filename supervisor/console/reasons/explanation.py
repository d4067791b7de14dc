"""A cycle's reasons: what drives each MV, which limits bind and what they are worth, and what is given up for what."""

from typing import Any

from supervisor.console.reasons.drivers import Drivers
from supervisor.console.reasons.holds import SIDES, Aim, Hold, SteadyState
from supervisor.console.reasons.words import Words, figure, listed
from supervisor.design.design import Design
from supervisor.runtime.decision import Decision, MvStatus


def explain(design: Design, decision: Decision | None) -> dict[str, Any]:
    """docs/console.md describes the result."""
    if decision is None:
        return {"moves": [], "limits": [], "given_up": []}
    steady = SteadyState(design, decision.situation, decision.proposal)
    drivers, words = Drivers(steady, decision), Words(design.application)
    acting = decision.situation.live_mvs.any()
    return {
        "moves": [
            {"name": name, "move": drivers.moves[mv], "direction": drivers.directions[mv], "text": drivers.sentence(mv)}
            for mv, name in enumerate(design.application.mvs)
        ],
        "limits": [_limit(hold, steady, words) for hold in steady.holds if hold.aim.what in SIDES and acting],
        "given_up": [_given_up(aim, steady, decision, words) for aim in steady.given_up if acting],
    }


def _named(aim: Aim, words: Words) -> dict[str, Any]:
    return {"name": words.key(aim), "bound": aim.what}


def _chief(gains: dict[Aim, float]) -> list[Aim]:
    """The largest first. In a big plant everything touches everything, so the slightest are left out."""
    least = max([0.0, *gains.values()]) / 100
    return sorted((aim for aim in gains if gains[aim] > least), key=lambda aim: -gains[aim])


def _limit(hold: Hold, steady: SteadyState, words: Words) -> dict[str, Any]:
    aim = hold.aim
    gains = [
        f"{words.closer(other)} by {words.amount(other, hold.recovers[other])}"
        for other in _chief({other: gain / steady.size(other) for other, gain in hold.recovers.items()})
    ]
    if hold.saving:
        gains.append(f"{'save' if hold.saving > 0 else 'add'} {figure(abs(hold.saving))} in cost")
    way, unit = "lower" if aim.what == "low" else "higher", words.unit(aim) or "unit"
    worth = f"Each {unit} {way} would {listed(gains)}." if gains else "Relaxing it alone would gain nothing lasting."
    return _named(aim, words) | {
        "value": steady.bound(aim),
        "saving": hold.saving,
        "recovers": [_named(other, words) | {"amount": gain} for other, gain in hold.recovers.items()],
        "text": f"The {aim.what} limit of {words.name(aim)}, {words.amount(aim, steady.bound(aim), 6)}, binds. {worth}",
    }


def _given_up(aim: Aim, steady: SteadyState, decision: Decision, words: Words) -> dict[str, Any]:
    miss = steady.given_up[aim]
    # A limit helps only if it is relaxed, and any other aim if it is moved either way.
    gains = {hold.aim: hold.recovers.get(aim, 0.0) * steady.size(hold.aim) for hold in steady.holds}
    helping = _chief({each: gain if each.what in SIDES else abs(gain) for each, gain in gains.items()})
    kept = [words.keep(each).removeprefix("keep ") for each in helping if each.kind == "cv"]
    stuck = [f"{words.name(each)} is at {words.its(each)}" for each in helping if each.kind == "mv"]
    for mv, gain in enumerate(steady.gain[aim.index]):
        blocking = MvStatus.WOUND_LOW if gain * miss > 0 else MvStatus.WOUND_HIGH
        if gain and not decision.situation.live_mvs[mv]:
            stuck.append(f"{words.name(Aim('mv', mv, ''))} is not in use")
        elif gain and decision.mv_status[mv] == blocking:
            stuck.append(f"{words.name(Aim('mv', mv, ''))} is wound up")
    causes = [f"to keep {listed(kept)}"] * bool(kept) + [f"because {listed(stuck)}"] * bool(stuck)
    otherwise = "because the MVs can do no better" if steady.has_targets else "as a compromise between the weights"
    what = "setpoint" if aim.what == "setpoint" else f"{aim.what} limit"
    return _named(aim, words) | {
        "amount": miss,
        "for": [_named(each, words) for each in helping],
        "text": f"The {what} of {words.name(aim)} is given up by {words.amount(aim, abs(miss))}, "
        f"{', and '.join(causes) or otherwise}.",
    }
