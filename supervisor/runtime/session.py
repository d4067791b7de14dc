"""Keeps a set of tags within reach: connects again with backoff, and looks the tags up each time."""

import time
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from connectors.tags import LinkError, RefusedError, Sample, Value
from supervisor.errors import Fault
from supervisor.runtime.tags import TagUse

if TYPE_CHECKING:  # the OPC UA library is slow to load, and offline commands do without it
    from connectors.opcua import TagClient

_FIRST_WAIT, _LONGEST_WAIT = 0.1, 5.0  # seconds
_LONGEST_WAIT_IF_REFUSED = 60.0  # frequent bad logins lock an account


class Backoff:
    def __init__(self) -> None:
        self._wait, self._until = 0.0, 0.0

    @property
    def over(self) -> bool:
        return time.monotonic() >= self._until

    def failed(self, longest: float = _LONGEST_WAIT) -> None:
        self._wait = min(max(2 * self._wait, _FIRST_WAIT), longest)
        self._until = time.monotonic() + self._wait


class Session:
    """A tag that is gone or no longer fits has no samples and refuses writes, and the other tags work on."""

    def __init__(self, client: "TagClient", uses: Iterable[TagUse]) -> None:
        self.client = client
        self.connections = 0
        self.faults: list[Fault] = []
        self._uses, self._usable = list(uses), set[str]()
        self._reconnecting, self._looking_up, self._stale = Backoff(), Backoff(), True
        self._error = ""

    def use(self, uses: Iterable[TagUse]) -> None:
        self._uses, self._looking_up, self._stale = list(uses), Backoff(), True

    async def connect(self) -> list[Fault]:
        await self.client.connect()
        self.connections += 1
        self._looking_up = Backoff()
        await self._look_up()
        return self.faults

    async def restore(self) -> None:
        """Does nothing while all is well."""
        if self.client.connected:
            if self._stale and self._looking_up.over:
                await self._look_up()
            return
        if not self._reconnecting.over:
            raise LinkError(self._error)
        try:
            await self.connect()
        except LinkError as error:
            await self.lost(error)
            raise

    async def lost(self, error: LinkError) -> None:
        """Call it after any request has failed."""
        if self.client.connected or self._reconnecting.over:
            self._error = str(error)
            await self.client.close()
            self._reconnecting.failed(_LONGEST_WAIT_IF_REFUSED if isinstance(error, RefusedError) else _LONGEST_WAIT)

    async def misfits(self, uses: list[TagUse]) -> dict[TagUse, Fault]:
        unresolved = await self.client.resolve(dict.fromkeys(use.tag for use in uses))
        problems = ((use, unresolved.get(use.tag) or use.misfit(self.client.nodes[use.tag])) for use in uses)
        return {use: Fault(use.key, f"{use.tag} {problem}") for use, problem in problems if problem}

    def usable(self, tag: str | None) -> bool:
        return tag in self._usable and tag in self.client.nodes

    async def read(self, tags: Iterable[str | None]) -> dict[str, Sample]:
        self._require_connection()
        samples = await self.client.read([str(tag) for tag in dict.fromkeys(tags) if self.usable(tag)])
        self._reconnecting = Backoff()
        # A download to the DCS can renumber or retype its nodes without ending the session.
        self._stale |= any(sample.status == "BadNodeIdUnknown" for sample in samples.values())
        return samples

    async def write(self, values: Mapping[str, Value]) -> dict[str, str]:
        self._require_connection()
        statuses = await self.client.write({tag: value for tag, value in values.items() if self.usable(tag)})
        self._stale |= "BadTypeMismatch" in statuses.values()
        return {tag: statuses.get(tag, "BadConfigurationError") for tag in values}

    def _require_connection(self) -> None:
        if not self.client.connected:
            raise LinkError(f"the connection to {self.client.url} was lost")

    async def _look_up(self) -> None:
        misfits = await self.misfits(self._uses)
        self._usable = {use.tag for use in self._uses} - {use.tag for use in misfits}
        self.faults, self._stale = list(misfits.values()), bool(misfits)
        self._looking_up.failed()
