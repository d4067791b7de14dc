"""The `opcua`, `influxdb` and `journal` sections."""

from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from supervisor.application.section import FilePath, Section, Tag


def _url(*schemes: str) -> AfterValidator:
    def check(url: str) -> str:
        parts = urlsplit(url)
        if parts.username or parts.password:
            raise ValueError("must not hold a user or password, because it is logged")
        if parts.scheme not in schemes or not parts.hostname or parts.port == 0:
            raise ValueError(f"must look like {schemes[0]}://host:port")
        return url

    return AfterValidator(check)


class SecretSource(Section):
    """Where a secret is kept. Give one of these; the secret itself never stands in the file."""

    file: FilePath | None = None
    """A file that holds it, relative to the application file."""
    env: str | None = None
    """An environment variable that holds it."""

    @model_validator(mode="after")
    def _exactly_one(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError(f"give exactly one of {', '.join(type(self).model_fields)}")
        return self


def _not_inline(value: Any) -> Any:
    if not isinstance(value, dict | SecretSource):
        raise ValueError("a secret must not stand in this file; write {file: PATH} or {env: NAME}")
    return value


Secret = Annotated[SecretSource, BeforeValidator(_not_inline)]


class OpcUa(Section):
    """The DCS's OPC UA server."""

    url: Annotated[str, _url("opc.tcp")]
    """The endpoint."""
    namespace: str | None = None
    """The URI in which a bare tag is a string id. Tags such as `nsu=URI;i=7` and `ns=2;s=TAG` need none."""
    security: Literal["none"]
    """`none` must be asked for."""
    heartbeat: Tag | None = None
    """A counter that is written last in every cycle. Required in `control` mode; `none` waives it."""
    permit: Tag | None = None
    """The operator's on/off switch, a Boolean. Required in `control` mode; `none` waives it."""


class InfluxDb(Section):
    """Where the journal is copied to."""

    url: Annotated[str, _url("http", "https")]
    """The server. Its version is detected."""
    bucket: Annotated[str, Field(min_length=1)]
    """The bucket; on 1.x and 3, the database."""
    org: str = ""
    """The organisation, on 2.x."""
    token: Secret | None = None
    """The API token; on 1.x, `user:password`. Default: the variable APC_INFLUXDB_TOKEN, if it is set."""


class JournalSettings(Section):
    """The local record of every cycle."""

    max_megabytes: Annotated[float, Field(ge=1, le=1e7)] = 1000.0
    """Past this size the oldest cycles are dropped."""
