"""Synchronous writes to InfluxDB 1.x, 2.x or 3. The library's own batching drops points, so it is not used."""

import base64
import re
from collections.abc import Mapping, Sequence
from typing import Any

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.client.write.point import Point
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError, SSLError

_LONGEST_WAIT = 300.0
_MOST_UNEXPLAINED = 16
_ABOUT_A_POINT = re.compile(r"pars(e|ing)|partial write|conflict|retention|line protocol|too large", re.IGNORECASE)
_REMEDIES = {401: "check the token", 403: "check the token", 404: "check that the bucket and the org exist"}


class UnavailableError(Exception):
    """The points may not have been stored. Sending them again is harmless, because each carries its own time.

    The message stays the same while the cause does. `detail` is what the server said, which may not.
    """

    def __init__(self, message: str, detail: str = "", retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.detail, self.retry_after = detail, retry_after


def line(measurement: str, tags: Mapping[str, str], fields: Mapping[str, Any], time_ns: int) -> str:
    """Line protocol. Fields that are NaN, infinite or None are left out; without any field it is empty."""
    point = Point.from_dict({"measurement": measurement, "tags": tags, "fields": fields, "time": time_ns})
    return str(point.to_line_protocol())


class InfluxWriter:
    def __init__(self, url: str, bucket: str, org: str = "", token: str | None = None, timeout: float = 10.0) -> None:
        self._url, self._bucket, self._org, self._token = url, bucket, org or "-", token or ""
        self._client: Any = InfluxDBClient(url.rstrip("/"), timeout=int(timeout * 1e3))
        self._version_one = False

    def write(self, lines: Sequence[str]) -> list[str]:
        """Stores the lines. Returns the server's reason for each one that it refuses; the others are all stored.

        A refused batch is halved until the bad lines stand alone. If nothing gets through and no reason speaks of a
        point, the fault is the request's, as when a proxy refuses it, and the lines must be kept for later.
        """
        pending, believed = [lines], False
        reasons: list[str] = []
        while pending:
            batch = pending.pop()
            reason = self._refusal(batch)
            believed = believed or not reason or bool(_ABOUT_A_POINT.search(reason))
            if reason and (len(batch) == 1 or re.search(rf"\bdropped={len(batch)}\b", reason)):
                reasons += [reason] * len(batch)
            elif reason:
                pending += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
            if not believed and len(reasons) >= min(len(lines), _MOST_UNEXPLAINED):
                raise UnavailableError(f"{self._url} refuses every write; check the url and the org", reason)
        return reasons

    def close(self) -> None:
        self._client.close()

    def _refusal(self, lines: Sequence[str]) -> str:
        """Empty if all the lines were stored."""
        try:
            headers = self._post("\n".join(lines).encode(errors="replace"))
        except ApiException as error:
            said = quoted(error.message, self._token)
            if error.status in (400, 413, 422):
                return f"{error.status} {'too large' if error.status == 413 else said}"
            if not error.status:  # how the library reports a failure of TLS
                raise UnavailableError(f"{self._url} cannot be reached securely", str(error.reason)) from None
            self._version_one = False
            wait = str(error.retry_after or "")
            message = "; ".join(filter(None, [f"{self._url} answered {error.status}", _REMEDIES.get(error.status)]))
            delay = min(float(wait), _LONGEST_WAIT) if wait.isdecimal() else 0.0
            raise UnavailableError(message, said, delay) from None
        except (HTTPError, OSError) as error:
            manner = " securely" * isinstance(error, SSLError)
            raise UnavailableError(f"{self._url} cannot be reached{manner}", str(error)) from None
        if "html" in headers.get("Content-Type", ""):
            raise UnavailableError(f"{self._url} answers with a web page, so it is not InfluxDB; check the url")
        return ""

    def _post(self, body: bytes) -> Any:
        if not self._version_one:
            try:
                return self._request("/api/v2/write", {"org": self._org, "bucket": self._bucket}, body)
            except ApiException as error:
                # Before 1.8 there is no /api/v2/write. On later versions 404 means an unknown bucket.
                headers: Any = error.headers or {}
                if error.status != 404 or headers.get("X-Influxdb-Version", "").lstrip("v").startswith(("2", "3")):
                    raise
        self._version_one = True
        return self._request("/write", {"db": self._bucket}, body)

    def _request(self, path: str, query: dict[str, str], body: bytes) -> Any:
        headers = {"Content-Type": "text/plain; charset=utf-8"} | authorization(self._token, self._version_one)
        parameters = [*query.items(), ("precision", "ns")]
        return self._client.api_client.call_api(path, "POST", None, parameters, headers, body)[2]


def authorization(token: str, version_one: bool) -> dict[str, str]:
    """The header. 1.x before 1.8 knows no tokens, and takes `user:password`."""
    if version_one and ":" in token:
        return {"Authorization": f"Basic {_base64(token)}"}
    return {"Authorization": f"Token {token.encode().decode('latin-1')}"} if token else {}


def quoted(answer: object, token: str) -> str:
    """A server's words on one short line, without the token. The end is kept, for its count of dropped points."""
    text = answer.decode(errors="replace") if isinstance(answer, bytes) else str(answer)
    if token:
        text = text.replace(_base64(token), "…").replace(token, "…")
    text = " ".join(text.split())
    return text if len(text) <= 300 else f"{text[:200]} … {text[-100:]}"


def _base64(text: str) -> str:
    return base64.b64encode(text.encode()).decode()
