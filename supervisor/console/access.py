"""Who may ask: the Host and Origin checks, and logins."""

import hashlib
import hmac
import secrets
import time
from collections import deque
from collections.abc import Callable, Mapping
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from supervisor.application.console import ConsoleSettings

SESSION_SECONDS = 8 * 3600
FAILURES_FROM_ONE_ADDRESS, FAILURES_FROM_ALL, FAILURES_COUNT_FOR = 5, 50, 300.0
_MOST_SESSIONS = 200

_HEADERS = {
    # plotly styles its plots inline, and draws its icons as data.
    "content-security-policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-cache",
}


class SameSiteOnly:
    """Refuses what another site's page makes a browser send, also under a name of that site's that points here."""

    def __init__(self, app: ASGIApp, settings: ConsoleSettings) -> None:
        self._app = app
        self._names = {name.lower() for name in ("localhost", "127.0.0.1", "::1", settings.host, *settings.host_names)}
        self._names -= {"0.0.0.0", "::"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope)
        await (JSONResponse({"error": refusal}, 403) if refusal else self._app)(scope, receive, with_headers)

    def _refusal(self, scope: Scope) -> str:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        try:
            name = urlsplit(f"//{host}").hostname
        except ValueError:
            name = None
        if name not in self._names and name != scope["server"][0]:
            return "this Host is not known; add it to console.host_names"
        followed_a_link = scope["method"] == "GET" and scope["path"] == "/"
        foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if (foreign and not followed_a_link) or headers.get("origin", f"//{host}").partition("//")[2] != host:
            return "cross-site requests are refused"
        # No page can send JSON to another site without asking first, and nothing here ever agrees.
        if scope["method"] == "POST" and headers.get("content-type", "").partition(";")[0] != "application/json":
            return "send application/json"
        return ""


class Logins:
    def __init__(self, passwords: Mapping[str, str], clock: Callable[[], float] = time.monotonic) -> None:
        self._digests = {user: _digest(password) for user, password in passwords.items()}
        self._clock = clock
        self._failures: deque[tuple[float, str]] = deque()
        self._sessions: dict[str, tuple[str, float]] = {}

    def log_in(self, user: str, password: str, address: str) -> str:
        """Returns the session's token. While attempts are limited, not even the right password is looked at."""
        now = self._clock()
        while self._failures and self._failures[0][0] <= now - FAILURES_COUNT_FOR:
            self._failures.popleft()
        own = sum(source == address for _, source in self._failures)
        if own >= FAILURES_FROM_ONE_ADDRESS or len(self._failures) >= FAILURES_FROM_ALL:
            raise HTTPException(429, f"too many failed logins; try again in {FAILURES_COUNT_FOR / 60:g} minutes")
        if not hmac.compare_digest(_digest(password), self._digests.get(user, bytes(32))):
            self._failures.append((now, address))
            raise HTTPException(401, "wrong user or password")
        if len(self._sessions) >= _MOST_SESSIONS:
            del self._sessions[next(iter(self._sessions))]
        token = secrets.token_urlsafe(32)
        self._sessions[token] = user, now + SESSION_SECONDS
        return token

    def log_out(self, token: str) -> None:
        self._sessions.pop(token, None)

    def user(self, token: str) -> str | None:
        user, ends = self._sessions.get(token, (None, 0.0))
        return user if self._clock() < ends else None


def _digest(password: str) -> bytes:
    return hashlib.sha256(password.encode(errors="surrogatepass")).digest()
