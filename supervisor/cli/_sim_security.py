"""The flags with which `apc sim` demands security."""

import argparse
from pathlib import Path

from connectors.certificates import CertificateError, CertificateStore
from simulators.security import Security
from supervisor.cli._secrets import PASSWORD, reveal
from supervisor.errors import InputError

_DAYS = 3650


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("security")
    encrypt = "demand encryption, and a client whose certificate is in DIR/trusted; its own is made in DIR"
    group.add_argument("--certificates", metavar="DIR", type=Path, help=encrypt)
    group.add_argument("--user", metavar="NAME", help=f"also demand this user, with the password in {PASSWORD.env}")


def security_of(options: argparse.Namespace) -> Security | None:
    if not options.certificates:
        if options.user:
            raise InputError("--user needs --certificates, or the password would travel in the clear")
        return None
    password, store = reveal(PASSWORD) if options.user else "", CertificateStore(options.certificates)
    try:
        store.identity() if store.certificate_file.exists() else store.issue("apc-simulator", _DAYS)
    except CertificateError as error:
        raise InputError(str(error)) from None
    except OSError as error:
        raise InputError(f"cannot make a certificate in {store.folder}: {error.strerror}") from None
    return Security(store, options.user or None, password)
