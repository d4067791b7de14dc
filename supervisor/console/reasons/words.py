"""Variables and their aims, as they read in a sentence."""

from collections.abc import Sequence

from supervisor.application.application import Application
from supervisor.console.reasons.holds import SIDES, Aim

_MOST_LISTED = 3


class Words:
    def __init__(self, application: Application) -> None:
        self._names = {"mv": list(application.mvs), "cv": list(application.cvs)}
        self._units = {name: variable.unit for name, variable in (application.mvs | application.cvs).items()}

    def key(self, aim: Aim) -> str:
        """The variable's name in the file."""
        return self._names[aim.kind][aim.index]

    def name(self, aim: Aim) -> str:
        return self.key(aim).replace("_", " ")

    def unit(self, aim: Aim) -> str:
        return self._units[self.key(aim)]

    def amount(self, aim: Aim, value: float, digits: int = 3) -> str:
        return f"{figure(value, digits)} {self.unit(aim)}".strip()

    def its(self, aim: Aim) -> str:
        return "its setpoint" if aim.what == "setpoint" else f"its {aim.what} limit"

    def keep(self, aim: Aim) -> str:
        phrases = {"balance": "from ramping", "lost": "steady while it is lost"}
        return f"keep {self.name(aim)} {phrases.get(aim.what) or f'at {self.its(aim)}'}"

    def bring(self, aim: Aim, *, beyond: bool) -> str:
        """A CV that is not yet `beyond` its limit is only heading there."""
        if aim.what in SIDES and not beyond:
            return f"keep {self.name(aim)} {'above' if aim.what == 'low' else 'below'} {self.its(aim)}"
        if aim.what == "balance":
            return f"stop {self.name(aim)} ramping"
        if aim.what == "lost":
            return self.keep(aim)
        where = {"setpoint": "to", "low": "back above", "high": "back below"}[aim.what]
        return f"bring {self.name(aim)} {where} {self.its(aim)}"

    def closer(self, aim: Aim) -> str:
        return f"bring {self.name(aim)} closer to {self.its(aim)}"


def figure(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}') + 0.0:.10g}".replace("-", "−")


def listed(items: Sequence[str]) -> str:
    if len(items) > _MOST_LISTED + 1:
        items = [*items[:_MOST_LISTED], f"{len(items) - _MOST_LISTED} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
