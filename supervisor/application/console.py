"""The `console` section."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from supervisor.application.connections import Secret
from supervisor.application.section import FilePath, Name, Section, Span
from supervisor.errors import Fault, suggestion

BOUNDED = {"mvs": ("limits", "max_move", "move_weight", "cost"), "cvs": ("setpoint", "limits", "weight", "cost")}


class ConsoleSettings(Section):
    """The web console. A change of this section takes effect at the next start."""

    enabled: bool = True
    """Whether it is served, with `/healthz`, `/metrics` and the JSON API."""
    host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
    """The address to listen on. Whoever can reach it can read everything."""
    port: Annotated[int, Field(ge=0, le=65535)] = 8440
    """If it is taken, or 0, a free one is used."""
    host_names: list[Name] = []
    """The names that browsers reach it by, besides `host` and loopback. Any other Host header is refused."""
    certificate: FilePath | None = None
    """A PEM certificate, to serve HTTPS."""
    key: FilePath | None = None
    """The certificate's private key, in PEM without a passphrase."""
    users: dict[Name, Secret] = {}
    """Each user's password, as `{file: PATH}` or `{env: NAME}`. Without users the console is read-only."""
    bounds: dict[str, Span] = {}
    """What users may change, and how far: `reflux.limits: [6, 10]`. A setting that is not listed is locked."""

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.certificate is None) != (self.key is None):
            raise ValueError("give both certificate and key, or neither")
        return self


def bound_faults(data: Mapping[str, Any]) -> Iterator[Fault]:
    """Bounds on settings that do not exist. `data` is a whole application, which need not be valid."""
    console = data.get("console")
    bounds = console.get("bounds") if isinstance(console, dict) else None
    groups = [group for group in BOUNDED if isinstance(data.get(group), dict)]
    known = [f"{name}.{setting}" for group in groups for name in data[group] for setting in BOUNDED[group]]
    for setting in bounds if isinstance(bounds, dict) else ():
        if setting not in known:
            yield Fault(
                ("console", "bounds", setting), f"cannot be changed in the console; {suggestion(setting, known)}"
            )
