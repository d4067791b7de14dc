"""Refuses a design that is too large to hold, from its counts alone and before anything large is built."""

from collections.abc import Iterator

import numpy as np

from supervisor.application.application import Application
from supervisor.errors import Fault
from supervisor.models.process import ProcessModel

MOST_MOVES = 3000  # MVs × moves
MOST_COEFFICIENTS = 1_000_000  # of all step tables, at the interval
MOST_WAITING = 100_000  # cycles of each CV's longest dead time or table, over all CVs
MOST_NUMBERS = 60_000_000  # in the controller's matrices


def model_size_faults(application: Application) -> Iterator[Fault]:
    coefficients = waiting = 0.0
    matrices = application.state_space
    for cv in application.cvs:
        responses = application.model.get(cv, {}).values()
        shared = matrices.dead_time if matrices and cv in matrices.outputs else 0.0
        waiting += max([shared, *(response.span for response in responses)]) / application.interval
        coefficients += sum(response.span for response in responses if response.steps) / application.interval
    for count, most, what in (
        (coefficients, MOST_COEFFICIENTS, "its step tables"),
        (waiting, MOST_WAITING, "the CVs' longest dead times and tables"),
    ):
        if count > most:
            message = f"{what} span {count:,.0f} cycles in all and the limit is {most:,}"
            yield Fault(("model",), f"{message}; lengthen the interval, or split the application")


def controller_size_faults(
    application: Application, model: ProcessModel, horizon: int, moves: int, checks: int
) -> Iterator[Fault]:
    if (unknowns := moves * model.mv_count) > MOST_MOVES:
        message = f"MVs × moves is {unknowns} and the limit is {MOST_MOVES}; allow fewer moves"
        yield Fault(("controller", "moves"), message)
    elif (numbers := _numbers(application, model, horizon, moves, min(checks, horizon))) > MOST_NUMBERS:
        message = (
            f"a horizon of {horizon} with {moves} moves and {checks} limit_checks needs {numbers / 1e6:,.0f} million "
            f"numbers and the limit is {MOST_NUMBERS // 10**6} million; lower these, or split the application"
        )
        yield Fault(("controller",), message)


def _numbers(application: Application, model: ProcessModel, horizon: int, moves: int, checks: int) -> int:
    """The step responses, the forecast, the dynamic matrix, each CV's share of H, and the limits' rows."""
    responds = np.zeros((model.cv_count, model.mv_count + model.dv_count), dtype=bool)
    for part in model.parts:
        responds[np.ix_(part.cvs, part.inputs)] = True
    states = sum(len(part.cvs) * len(part.dynamics.transition) for part in model.parts)
    strip, unknowns = moves * int(responds[:, : model.mv_count].sum(axis=1).max()), moves * model.mv_count
    # A forecast row holds every increment that has left the dead time by then.
    arrived = min(model.order - sum(map(len, model.part_states)), model.cv_count * horizon // 2)
    limit_rows = checks * sum(cv.limits != (None, None) for cv in application.cvs.values())
    if application.controller.kind == "coordinated":  # each block holds its own rows in full
        blocks = application.controller.blocks.values()
        states += moves * sum(len(block.cvs) * len(block.mvs) for block in blocks)
    return (
        horizon * (responds.size + states + arrived + model.cv_count * strip)
        + model.cv_count * strip**2
        + limit_rows * unknowns
    )
