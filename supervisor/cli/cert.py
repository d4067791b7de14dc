"""Make and show this client's OPC UA certificate, and choose which server to trust."""

import argparse
import asyncio
import re
from pathlib import Path
from urllib.parse import urlsplit

from cryptography import x509

from connectors.certificates import CertificateError, CertificateStore, expiry_warning, fingerprint, thumbprint
from connectors.opcua import offer_of
from connectors.tags import LinkError
from supervisor.application.connections import CERTIFICATES, OpcUa
from supervisor.cli._connections import policies
from supervisor.cli._server import SERVER_HELP, add_settings, server_settings
from supervisor.cli._tag_table import printable
from supervisor.cli._terminal import positive_count, warn
from supervisor.errors import ApcError, InputError

_DAYS, _MOST_DAYS = 1825, 36500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("server", metavar="APP|URL", nargs="?", help=SERVER_HELP)
    trust = "trust the server's certificate, if this is its SHA-256 or SHA-1 fingerprint"
    parser.add_argument("--trust", metavar="FINGERPRINT", type=_fingerprint, help=trust)
    parser.add_argument("--renew", action="store_true", help="replace this client's certificate, and keep its key")
    parser.add_argument("--days", metavar="N", type=positive_count, help=f"a new one's life (default: {_DAYS})")
    add_settings(parser, "certificates")


def execute(options: argparse.Namespace) -> int:
    if options.trust and not options.server:
        raise InputError("--trust needs the application file, or the server's URL")
    if (options.days or 0) > _MOST_DAYS:
        raise InputError(f"--days must be at most {_MOST_DAYS}, not {options.days}")
    settings = server_settings(options) if options.server else None
    if settings and settings.security == "none":
        raise InputError(f"{options.server} has `security: none`, so it uses no certificate; remove that line first")
    store = CertificateStore(settings.certificates if settings else Path(options.certificates or CERTIFICATES))
    try:
        sound = _own_certificate(store, options)
        return 0 if (not settings or _server_certificate(settings, store, options.trust)) and sound else 1
    except CertificateError as error:
        raise InputError(str(error)) from None
    except LinkError as error:
        raise ApcError(str(error)) from None


def _own_certificate(store: CertificateStore, options: argparse.Namespace) -> bool:
    """Returns whether it is far from expiry."""
    new = options.renew or not store.certificate_file.exists()
    if options.days and not new:
        raise InputError(f"{store.certificate_file} exists, so --days needs --renew")
    identity = store.issue("apc", options.days or _DAYS) if new else store.identity()
    _show(f"This client's {'new ' * new}certificate, {store.certificate_file}", identity.certificate)
    if new:
        print("Have the server trust that file. A service that is running takes it up when it is next started.")
    if warning := expiry_warning(identity.certificate, "this client's certificate"):
        warn([f"{warning}; replace it with --renew"])
    return not warning


def _server_certificate(settings: OpcUa, store: CertificateStore, expected: str | None) -> bool:
    """Returns whether it is trusted, and far from expiry."""
    offer = asyncio.run(offer_of(settings.url, policies(settings)))
    certificate = offer.certificate
    _show(f"\nThe certificate of {settings.url}, which offers {offer.policy}", certificate)
    if expected:
        if expected not in (fingerprint(certificate), thumbprint(certificate)):
            raise ApcError("that is not the fingerprint given with --trust, so nothing was trusted")
        print(f"Saved as {store.trust(certificate)}")
    objection = store.objection(certificate, urlsplit(settings.url).hostname)
    print(f"It {objection or 'is trusted'}.")
    if objection and not expected:
        print("Compare a fingerprint with the one on the server itself. If they agree, add --trust FINGERPRINT.")
    warning = expiry_warning(certificate, "the server's certificate")
    warn([warning] * bool(warning and not objection))
    return not (objection or warning)


def _show(title: str, certificate: x509.Certificate) -> None:
    print(f"{title}:")
    print(f"  subject  {printable(certificate.subject.rfc4514_string())}")
    print(f"  valid    {certificate.not_valid_before_utc:%Y-%m-%d} to {certificate.not_valid_after_utc:%Y-%m-%d}")
    print(f"  SHA-256  {fingerprint(certificate)}")
    print(f"  SHA-1    {thumbprint(certificate)}", flush=True)


def _fingerprint(text: str) -> str:
    digits = re.sub(r"[\s:\u200e-]", "", text).lower()  # Windows puts U+200E before a copied thumbprint
    if not re.fullmatch(r"[0-9a-f]{40}|[0-9a-f]{64}", digits):
        raise argparse.ArgumentTypeError("must be 64 or 40 hexadecimal digits")
    return digits
