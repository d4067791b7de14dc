"""How `apc browse` and `apc cert` are told of a server: by an application file, finished or not, or by its URL."""

import argparse
from pathlib import Path
from typing import get_args

from supervisor.application.connections import OpcUa, Security
from supervisor.application.document import Document, read_document
from supervisor.application.validation import validate
from supervisor.errors import Fault, InputError

_HELP = {
    "certificates": {"metavar": "DIR", "help": "the folder of certificates (default: pki)"},
    "security": {"choices": get_args(Security), "help": "default: auto, which encrypts"},
    "user": {"metavar": "NAME", "help": "the account; its password is taken from APC_OPCUA_PASSWORD"},
    "namespace": {"metavar": "URI", "help": "show the tags in this namespace bare"},
}
SERVER_HELP = "an application file, of which only `opcua` is read, or an opc.tcp:// URL"


def add_settings(parser: argparse.ArgumentParser, *names: str) -> None:
    group = parser.add_argument_group("settings of `opcua`, which override the file's")
    for name in names:
        group.add_argument(f"--{name}", **_HELP[name])  # type: ignore[arg-type]


def server_settings(options: argparse.Namespace) -> OpcUa:
    given = {name: value for name in _HELP if (value := getattr(options, name, None))}
    if "certificates" in given:
        given["certificates"] = Path(given["certificates"]).absolute()
    if "://" in options.server:
        document = Document(Path(), {"opcua": {"url": options.server}})
    else:
        document = read_document(Path(options.server))
    section = document.data.get("opcua")
    if not isinstance(section, dict):
        raise InputError(document.locate([Fault(("opcua",), "is required, with the server's `url`")]))
    settings, faults = validate(OpcUa, section | given, document.path.parent)
    if document.lines:
        faults = [Fault(("opcua", *fault.key), fault.message) for fault in faults]
        faults = document.locate(faults + [fault for fault in document.faults if fault.key[:1] == ("opcua",)])
    if settings is None or faults:
        raise InputError(faults)
    return settings
