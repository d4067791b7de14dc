"""The `opcua`, `influxdb` and `journal` sections."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from supervisor.application.section import FilePath, Section, Tag

Security = Literal["auto", "Aes256Sha256RsaPss", "Basic256Sha256", "none"]
CERTIFICATES = Path("pki")


def _url(*schemes: str) -> AfterValidator:
    def check(url: str) -> str:
        parts = urlsplit(url)
        if "@" in url:
            raise ValueError("must not hold a user or password, because it is logged")
        if parts.scheme not in schemes or not parts.hostname or parts.port == 0:
            raise ValueError(f"must look like {schemes[0]}://host:port")
        if parts.port is None and parts.scheme == "opc.tcp":
            return parts._replace(netloc=f"{parts.netloc.rstrip(':')}:4840").geturl()
        return url

    return AfterValidator(check)


class SecretSource(Section):
    """Where a secret is kept. Give one of these; the secret itself never stands in the file."""

    file: FilePath | None = None
    """A file that holds it, relative to the application file."""
    env: str | None = None
    """An environment variable that holds it."""
    credential: Annotated[str, Field(pattern=r"^[^/]+$")] | None = None
    """The name of a systemd credential that holds it."""

    @model_validator(mode="after")
    def _exactly_one(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError(f"give exactly one of {', '.join(type(self).model_fields)}")
        return self


def _not_inline(value: Any) -> Any:
    if not isinstance(value, dict | SecretSource):
        raise ValueError("a secret must not stand in this file; write {file: PATH}, {env: NAME} or {credential: NAME}")
    return value


Secret = Annotated[SecretSource, BeforeValidator(_not_inline)]


class OpcUa(Section):
    """The DCS's OPC UA server."""

    url: Annotated[str, _url("opc.tcp")]
    """The endpoint."""
    namespace: str | None = None
    """The URI in which a bare tag is a string id. Tags such as `nsu=URI;i=7` and `ns=2;s=TAG` need none."""
    security: Security = "auto"
    """Messages are signed and encrypted with this policy; `auto` takes the stronger that the server has. `none` turns
    that off, and then any server is believed."""
    certificates: FilePath = CERTIFICATES
    """The folder that `apc cert` fills, relative to the application file."""
    user: Annotated[str, Field(min_length=1)] | None = None
    """The account on the server. Default: anonymous."""
    password: Secret | None = None
    """That account's password. Default: the variable APC_OPCUA_PASSWORD."""
    heartbeat: Tag | None = None
    """A counter that is written last in every cycle. Required in `control` mode; `none` waives it."""
    permit: Tag | None = None
    """The operator's on/off switch, a Boolean. Required in `control` mode; `none` waives it."""

    @model_validator(mode="before")
    @classmethod
    def _default_folder_is_beside_the_file(cls, data: Any) -> Any:
        secure = isinstance(data, dict) and data.get("security") != "none"
        return {"certificates": CERTIFICATES} | data if secure else data

    @model_validator(mode="after")
    def _password_has_a_user(self) -> Self:
        if self.password and not self.user:
            raise ValueError("has a `password` but no `user`; add one")
        return self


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
