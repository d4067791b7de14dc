"""Alarms about something that is already over, which must still stand long enough to be seen."""

import time

_SECONDS = 3600.0


class Notices:
    """One thread posts, and any may read."""

    def __init__(self) -> None:
        self._posted: dict[str, tuple[str, float]] = {}

    def post(self, subject: str, text: str) -> None:
        """Replaces the last notice on this subject."""
        self._posted = self._posted | {subject: (text, time.monotonic() + _SECONDS)}

    def standing(self) -> list[str]:
        return [text for text, until in self._posted.values() if time.monotonic() < until]
