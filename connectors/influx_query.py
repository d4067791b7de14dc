"""Reads from InfluxDB with InfluxQL, which 1.x, 2.x and 3 all answer."""

import json
from collections.abc import Mapping
from typing import Any

import urllib3

from connectors.influx import UnavailableError, authorization, quoted


class InfluxReader:
    def __init__(self, url: str, bucket: str, token: str | None = None, timeout: float = 60.0) -> None:
        self._url, self._bucket, self._timeout = url.rstrip("/"), bucket, timeout
        self._token = token or ""
        self._headers = authorization(self._token, version_one=True)

    def rows(self, query: str, parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
        """Each `$name` in the query is bound by the server, so its value stays data. Times are in nanoseconds."""
        fields = {"db": self._bucket, "q": query, "params": json.dumps(parameters), "epoch": "ns", "chunked": "true"}
        try:
            reply = urllib3.request(
                "GET", f"{self._url}/query", fields=fields, headers=self._headers, timeout=self._timeout, retries=False
            )
        except (urllib3.exceptions.HTTPError, OSError) as error:
            raise UnavailableError(f"{self._url} cannot be reached ({type(error).__name__})") from None
        try:
            results = [result for chunk in reply.data.splitlines() for result in json.loads(chunk)["results"]]
        except (ValueError, KeyError, TypeError):
            results = []
        if reply.status != 200 or not results:
            raise UnavailableError(f"{self._url} answered {reply.status} {quoted(reply.data, self._token)}")
        if errors := [result["error"] for result in results if "error" in result]:
            raise UnavailableError(f"{self._url} answered: {quoted(errors[0], self._token)}")
        tables = [series for result in results for series in result.get("series", [])]
        return [dict(zip(table["columns"], row, strict=True)) for table in tables for row in table["values"]]
