"""Synchronous writes to InfluxDB 1.x, 2.x or 3. The library's own batching drops points, so it is not used."""

from collections.abc import Mapping, Sequence
from typing import Any

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.client.write.point import Point
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

_LONGEST_WAIT = 300.0


class UnavailableError(Exception):
    """The points may not have been stored. Sending them again is harmless, because each carries its own time."""

    def __init__(self, message: str, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


def line(measurement: str, tags: Mapping[str, str], fields: Mapping[str, Any], time_ns: int) -> str:
    """Line protocol. Fields that are NaN, infinite or None are left out."""
    point = Point.from_dict({"measurement": measurement, "tags": tags, "fields": fields, "time": time_ns})
    return str(point.to_line_protocol())


class InfluxWriter:
    def __init__(self, url: str, bucket: str, org: str = "", token: str | None = None, timeout: float = 10.0) -> None:
        self._url, self._bucket = url, bucket
        self._client: Any = InfluxDBClient(
            url.rstrip("/"), token=token or "", org=org or "-", timeout=int(timeout * 1e3)
        )
        self._version_one = False

    def write(self, lines: Sequence[str]) -> list[str]:
        """Stores the lines. Returns the server's reason for each one that it refuses; the others are all stored."""
        try:
            self._post("\n".join(lines))
        except ApiException as error:
            reason = f"{error.status} {str(error.message or error.reason).strip()[:300]}"
            if error.status not in (400, 413, 422):
                wait = str(error.retry_after or "")
                delay = min(float(wait), _LONGEST_WAIT) if wait.isdigit() else 0.0
                raise UnavailableError(f"{self._url} answered {reason}", delay) from None
            half = len(lines) // 2
            return self.write(lines[:half]) + self.write(lines[half:]) if half else [reason]
        except (HTTPError, OSError) as error:
            raise UnavailableError(f"{self._url} cannot be reached ({type(error).__name__})") from None
        return []

    def close(self) -> None:
        self._client.close()

    def _post(self, body: str) -> None:
        if not self._version_one:
            try:
                self._client.write_api(write_options=SYNCHRONOUS).write(self._bucket, record=body)
                return
            except ApiException as error:
                # Before 1.8 there is no /api/v2/write. On later versions 404 means an unknown bucket.
                headers: Any = error.headers or {}
                version = headers.get("X-Influxdb-Version", "")
                if error.status != 404 or version.lstrip("v").startswith(("2", "3")):
                    raise
        self._client.api_client.call_api(
            "/write",
            "POST",
            query_params=[("db", self._bucket), ("precision", "ns")],
            header_params={"Content-Type": "text/plain; charset=utf-8"},
            body=body.encode(),
        )
        self._version_one = True
