"""The routes. Those under /api/v1 are documented and stay; those under /ui serve the pages alone."""

import asyncio
import json
import math
import sqlite3
import time
from collections.abc import AsyncIterator, Callable
from importlib.resources import files
from typing import Any, Protocol

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic_core import to_jsonable_python
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from supervisor.console import analysis, changes
from supervisor.console.access import SESSION_SECONDS, Logins, SameSiteOnly
from supervisor.console.history import History
from supervisor.console.messages import Live, Setup
from supervisor.console.metrics import metrics
from supervisor.console.statistics import statistics
from supervisor.console.status import is_stale, status_of
from supervisor.console.trends import trends
from supervisor.console.worker import Worker, as_json
from supervisor.errors import ApcError, InputError
from supervisor.jsonable import jsonable
from supervisor.runtime.export import csv_pieces
from supervisor.runtime.journal import FILE_NAME

LARGEST_BODY = 20_000
_MOST_HOURS, _LAST_CYCLE = 168, 2**53


class RunningService(Protocol):
    live: Live | None

    def change(self, changes: dict[str, Any] | str, who: str) -> None:
        """A setting's name alone returns it to the file's value. Raises `InputError` if the service refuses."""


def web_application(setup: Setup, service: RunningService) -> Starlette:
    console = _Console(setup, service)
    static, plotly = files(__package__) / "static", files("plotly") / "package_data" / "plotly.min.js"
    api, pages = ("status", "reasons", "trends", "events", "statistics"), ("session", "settings", "model", "diagnosis")
    routes = [
        Route("/", lambda _: FileResponse(str(static / "index.html"))),
        Route("/static/plotly.js", lambda _: FileResponse(str(plotly), headers={"cache-control": "max-age=86400"})),
        Mount("/static", StaticFiles(directory=str(static))),
        Route("/healthz", console.health),
        Route("/metrics", console.metrics),
        *(Route(f"/api/v1/{name}", getattr(console, name)) for name in api),
        *(Route(f"/ui/{name}", getattr(console, name)) for name in pages),
        Route("/ui/reasons", console.journalled_reasons),
        Route("/ui/export.csv", console.export),
        Route("/ui/what-if", console.what_if, methods=["POST"]),
        *(
            Route(f"/ui/{name}", getattr(console, name), methods=["POST"])
            for name in ("login", "logout", "change", "undo")
        ),
    ]
    return Starlette(
        routes=routes,
        middleware=[Middleware(SameSiteOnly, setup.settings)],
        exception_handlers=dict.fromkeys([HTTPException, ApcError, sqlite3.Error, OSError], _error),
    )


async def _error(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code, error.headers)
    return _json(as_json({"error": str(error)}), 400 if isinstance(error, InputError) else 503)


class _Console:
    def __init__(self, setup: Setup, service: RunningService) -> None:
        self._setup, self._service, self._logins = setup, service, Logins(setup.passwords)
        self._path = setup.state / FILE_NAME
        self._history, self._analysis = History(self._path), analysis.Analysis(self._path)
        self._reading, self._thinking, self._lengthy, self._changing = (Worker() for _ in range(4))
        self._status: tuple[Live | None, dict[str, Any]] = None, {}

    async def status(self, _: Request) -> Response:
        return JSONResponse(await self._present_status())

    async def health(self, _: Request) -> Response:
        status = await self._present_status()
        trouble = _trouble(status)
        health = {"healthy": not trouble, "phase": status["phase"], "trouble": trouble}
        return JSONResponse(health, 503 if trouble else 200)

    async def metrics(self, _: Request) -> Response:
        status = await self._present_status()
        try:
            service_factor = json.loads(await self._statistics(24.0))["service_factor"]
        except (ApcError, HTTPException, sqlite3.Error, OSError):
            service_factor = None  # the rest matters most when the journal is in trouble
        return Response(metrics(status, not _trouble(status), service_factor), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    async def reasons(self, request: Request) -> Response:
        if "cycle" in request.query_params:
            return await self.journalled_reasons(request)
        return await self._answer(request, self._thinking, self._analysis.live_reasons)

    async def journalled_reasons(self, request: Request) -> Response:
        cycle = int(_number(request, "cycle", 0, 1, _LAST_CYCLE))
        return await self._answer(request, self._thinking, lambda _: self._analysis.reasons(cycle))

    async def trends(self, request: Request) -> Response:
        names, hours = request.query_params.getlist("variable"), _hours(request, 1.0)
        return await self._answer(request, self._reading, lambda live: trends(self._history, live, names, hours))

    async def events(self, request: Request) -> Response:
        limit, before = int(_number(request, "limit", 100, 1, 1000)), int(_number(request, "before", 0, 1, _LAST_CYCLE))
        kind = request.query_params.get("kind", "")
        return await self._answer(
            request, self._reading, lambda _: {"events": self._history.events(limit, before, kind)}
        )

    async def statistics(self, request: Request) -> Response:
        return _json(await self._statistics(_hours(request, 24.0)))

    async def model(self, request: Request) -> Response:
        rows = int(_number(request, "first", 0, 0, 1e6)), int(_number(request, "count", 10, 1, 20))
        return await self._answer(
            request, self._thinking, lambda live: self._analysis.responses(live.application, *rows)
        )

    async def diagnosis(self, request: Request) -> Response:
        return await self._answer(request, self._lengthy, lambda _: analysis.diagnosis(self._setup.state))

    async def what_if(self, request: Request) -> Response:
        body, live = await _body(request), await self._live()
        wanted, cycle = body.get("changes"), body.get("cycle")
        if not isinstance(wanted, dict) or not isinstance(cycle, int | None):
            raise InputError("send changes, by setting, and a whole number or null as the cycle")
        return _json(await self._lengthy.json(lambda: analysis.tried(self._path, live.application, wanted, cycle)))

    async def export(self, request: Request) -> Response:
        period = 3600 * _hours(request, 24.0), (await self._live()).application.interval_seconds
        first, last = json.loads(await self._reading.json(lambda: self._history.span(*period)))
        pieces = csv_pieces(self._path, first, last)

        async def stream() -> AsyncIterator[str]:
            while (piece := await self._lengthy.start(lambda: next(pieces, None))) is not None:
                yield piece

        headers = {"content-disposition": 'attachment; filename="journal.csv"'}
        return StreamingResponse(stream(), headers=headers, media_type="text/csv")

    async def settings(self, request: Request) -> Response:
        application, name = (await self._live()).in_force, request.query_params.get("variable", "")
        if (variable := (application.mvs | application.cvs | application.dvs).get(name)) is None:
            raise InputError(f"variable: there is no {name[:100]!r}")
        settings = {
            key.rpartition(".")[2]: {"value": to_jsonable_python(value), "bounds": self._setup.settings.bounds.get(key)}
            for key, value in changes.adjustable(application).items()
            if key.rpartition(".")[0] == name
        }
        return JSONResponse({"name": name, "unit": variable.unit, "settings": settings})

    async def session(self, request: Request) -> Response:
        return JSONResponse({"logins": bool(self._setup.passwords), "user": self._logins.user(_token(request))})

    async def login(self, request: Request) -> Response:
        body, address = await _body(request), request.client.host if request.client else ""
        token = self._logins.log_in(str(body.get("user")), str(body.get("password")), address)
        response, secure = JSONResponse({}), request.url.scheme == "https"
        response.set_cookie(_cookie(request), token, SESSION_SECONDS, secure=secure, httponly=True, samesite="strict")
        return response

    async def logout(self, request: Request) -> Response:
        self._logins.log_out(_token(request))
        return JSONResponse({})

    async def change(self, request: Request) -> Response:
        user, body, live = self._user(request), await _body(request), await self._live()

        def apply() -> None:  # in its turn, so that it builds on the change before it
            in_force = (self._service.live or live).in_force
            self._service.change(changes.permitted(in_force, self._setup.settings.bounds, body), user)

        return _json(await self._changing.json(apply))

    async def undo(self, request: Request) -> Response:
        user, setting = self._user(request), str((await _body(request)).get("setting"))
        changes.check_undo((await self._live()).application, self._setup.settings.bounds, setting)
        return _json(await self._changing.json(lambda: self._service.change(setting, user)))

    def _user(self, request: Request) -> str:
        if not self._setup.passwords:
            raise HTTPException(403, "this console is read-only; console.users gives it logins")
        if (user := self._logins.user(_token(request))) is None:
            raise HTTPException(401, "log in first")
        return user

    async def _live(self) -> Live:
        for _ in range(40):  # this process has only just been started by the request
            if self._service.live:
                return self._service.live
            await asyncio.sleep(0.05)
        raise HTTPException(503, "no cycle has run yet")

    async def _present_status(self) -> dict[str, Any]:
        live, now = await self._live(), time.time()
        if self._status[0] is not live:
            self._status = live, jsonable(status_of(live))
        return self._status[1] | {
            "age": now - live.record.time_ns / 1e9,
            "stale": is_stale(live, self._setup.period, now),
        }

    async def _statistics(self, hours: float) -> bytes:
        live = await self._live()
        key = "statistics", hours, live.record.time_ns
        return await self._reading.json(lambda: statistics(self._history, live.application, hours), key)

    async def _answer(self, request: Request, worker: Worker, job: Callable[[Live], Any]) -> Response:
        """Worked out once for each cycle, however many ask."""
        live = await self._live()
        return _json(await worker.json(lambda: job(live), (request.url.path, request.url.query, live.record.time_ns)))


def _trouble(status: dict[str, Any]) -> str:
    if status["stale"]:
        return f"no cycle has run for {status['age']:.0f} s"
    if status["outcome"] != "ok":
        return f"the last cycle's outcome was: {status['outcome']}"
    return f"shed: {status['reason']}" if status["phase"] == "shed" else ""


def _json(content: bytes, status: int = 200) -> Response:
    return Response(content, status, media_type="application/json")


def _cookie(request: Request) -> str:
    """Cookies are shared by all the ports of a host, and each controller has a port."""
    return f"apc-{request.scope['server'][1]}"


def _token(request: Request) -> str:
    return request.cookies.get(_cookie(request), "")


def _hours(request: Request, default: float) -> float:
    return _number(request, "hours", default, 1e-6, _MOST_HOURS)


def _number(request: Request, name: str, default: float, low: float, high: float) -> float:
    if name not in request.query_params:
        return default
    try:
        value = float(request.query_params[name])
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise InputError(f"{name}: must be a number from {low:g} to {high:g}")
    return value


async def _body(request: Request) -> dict[str, Any]:
    content = b""
    async for piece in request.stream():
        if len(content := content + piece) > LARGEST_BODY:
            raise HTTPException(413, f"a request may hold at most {LARGEST_BODY} bytes")
    try:
        body = json.loads(content)
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise InputError("send a JSON object")
    return body
