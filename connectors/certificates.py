"""A folder with one application's OPC UA certificate, its private key, and the certificates that it trusts.

This is a stored format: docs/security.md describes it.
"""

import ipaddress
import os
import re
import socket
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509 import verification
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

NOTICE = timedelta(days=30)
_DER, _PEM = serialization.Encoding.DER, serialization.Encoding.PEM
_CERTIFICATE_SUFFIXES = {".der", ".pem", ".crt", ".cer"}
_LARGEST_FILE = 10_000_000


class CertificateError(Exception):
    """A certificate or key is missing, unusable or not trusted. The message says which."""


@dataclass(frozen=True)
class Identity:
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey = field(repr=False)

    @property
    def uri(self) -> str:
        return next(iter(_names(self.certificate).get_values_for_type(x509.UniformResourceIdentifier)), "")


class CertificateStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.certificate_file, self.key_file = folder / "certificate.der", folder / "key.pem"
        self.trusted_folder = folder / "trusted"

    def identity(self) -> Identity:
        if not self.certificate_file.exists():
            raise CertificateError(f"{self.certificate_file} does not exist; make it with `apc cert`")
        identity = Identity(read_certificates(self.certificate_file)[0], self._key())
        if identity.certificate.public_key() != identity.key.public_key():
            raise CertificateError(f"{self.key_file} is not the key of {self.certificate_file}")
        if not identity.uri:
            raise CertificateError(f"{self.certificate_file} lacks the URI among its names that OPC UA requires")
        return identity

    def issue(self, name: str, days: int) -> Identity:
        """A self-signed certificate. An existing key and URI stay, and an existing certificate is kept beside it."""
        uri = f"urn:{socket.gethostname()}:{name}"
        self.trusted_folder.mkdir(parents=True, exist_ok=True)
        if old := self.certificate_file.exists() and self.identity():
            uri = old.uri
            kept = self.folder / f"certificate-{fingerprint(old.certificate)[:8]}.der"
            kept.write_bytes(old.certificate.public_bytes(_DER))
        elif not self.key_file.exists():
            key = rsa.generate_private_key(65537, 2048)
            with open(self.key_file, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                file.write(key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
        draft = self.folder / "certificate.new"
        draft.write_bytes(_self_signed(self._key(), name, uri, days).public_bytes(_DER))
        draft.replace(self.certificate_file)
        return self.identity()

    def trusted(self) -> list[x509.Certificate]:
        files = (file for file in self._trusted_files() if file.suffix.lower() in _CERTIFICATE_SUFFIXES)
        return [certificate for file in files for certificate in read_certificates(file)]

    def trust(self, certificate: x509.Certificate) -> Path:
        self.trusted_folder.mkdir(parents=True, exist_ok=True)
        file = self.trusted_folder / f"{fingerprint(certificate)[:16]}.der"
        file.write_bytes(certificate.public_bytes(_DER))
        return file

    def objection(self, certificate: x509.Certificate, host: str | None = None) -> str:
        """Why the peer must be refused; empty if it is trusted.

        It must be in the folder itself, or have been issued for `host` by an authority that is.
        """
        trusted = self.trusted()
        if certificate.not_valid_after_utc < datetime.now(UTC):
            return f"expired on {certificate.not_valid_after_utc:%Y-%m-%d}"
        for file in self._trusted_files():
            if file.suffix.lower() == ".crl" and _revokes(file, certificate):
                return f"is revoked by {file}"
        if certificate in trusted or (host and _issued_for(host, certificate, trusted)):
            return ""
        return "is not trusted"

    def _trusted_files(self) -> list[Path]:
        # Names that start with a dot are left behind by editors and by copying from macOS.
        return sorted(self.trusted_folder.glob("[!.]*"))

    def _key(self) -> rsa.RSAPrivateKey:
        content = _read(self.key_file)
        if self.key_file.stat().st_mode & 0o007:
            raise CertificateError(f"{self.key_file} is open to every user; run `chmod 600` on it")
        try:
            key = serialization.load_pem_private_key(_pem_in(content), None)
        except (ValueError, TypeError):
            key = None
        if not isinstance(key, rsa.RSAPrivateKey):
            raise CertificateError(f"{self.key_file} must be an RSA key in PEM form, without a passphrase")
        return key


def read_certificates(file: Path) -> list[x509.Certificate]:
    """DER or PEM, whatever the file is called."""
    content = _read(file)
    try:
        return x509.load_pem_x509_certificates(pem) if (pem := _pem_in(content)) else [leading_certificate(content)]
    except ValueError:
        raise CertificateError(f"{file} is not a certificate in DER or PEM form") from None


def leading_certificate(chain: bytes) -> x509.Certificate:
    """A server may send its issuers' certificates after its own. Bytes 2 and 3 give the length of the first."""
    return x509.load_der_x509_certificate(chain[: 4 + int.from_bytes(chain[2:4])])


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def thumbprint(certificate: x509.Certificate) -> str:
    """SHA-1, which is what most OPC UA servers display."""
    return certificate.fingerprint(hashes.SHA1()).hex()


def expiry_warning(certificate: x509.Certificate, whose: str) -> str:
    end, now = certificate.not_valid_after_utc, datetime.now(UTC)
    return f"{whose} {'expired' if end < now else 'expires'} on {end:%Y-%m-%d}" if end - now < NOTICE else ""


def _read(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            return stream.read(_LARGEST_FILE)
    except OSError as error:
        raise CertificateError(f"cannot read {file}: {error.strerror}") from None


def _pem_in(content: bytes) -> bytes:
    """The PEM blocks of a file, as an editor or an e-mail may have left them. Dropping zeros decodes UTF-16."""
    blocks = re.findall(
        rb"(-----BEGIN [A-Z0-9 ]+-----)(.*?)(-----END [A-Z0-9 ]+-----)", content.replace(b"\0", b""), re.S
    )
    return b"".join(b"\n".join([begin, *body.split(), end, b""]) for begin, body, end in blocks)


def _names(certificate: x509.Certificate) -> x509.SubjectAlternativeName:
    try:
        return certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except x509.ExtensionNotFound:
        return x509.SubjectAlternativeName([])


def _revokes(file: Path, certificate: x509.Certificate) -> bool:
    content = _read(file)
    try:
        revoked = x509.load_pem_x509_crl(pem) if (pem := _pem_in(content)) else x509.load_der_x509_crl(content)
    except ValueError:
        raise CertificateError(f"{file} is not a revocation list in DER or PEM form") from None
    listed = revoked.get_revoked_certificate_by_serial_number(certificate.serial_number)
    return revoked.issuer == certificate.issuer and listed is not None


def _issued_for(host: str, certificate: x509.Certificate, trusted: list[x509.Certificate]) -> bool:
    """OPC UA certificates do not follow the web's profile, so only the extensions that matter here are required."""

    def is_authority(_policy: object, _certificate: object, constraints: x509.BasicConstraints) -> None:
        if not constraints.ca:
            raise ValueError("not an authority")

    anything, either = verification.ExtensionPolicy.permit_all(), verification.Criticality.AGNOSTIC
    policy = verification.PolicyBuilder().extension_policies(
        ca_policy=anything.require_present(x509.BasicConstraints, either, is_authority),
        ee_policy=anything.require_present(x509.SubjectAlternativeName, either, None),
    )
    try:
        policy.store(verification.Store(trusted)).build_server_verifier(_host_name(host)).verify(certificate, [])
    except (verification.VerificationError, ValueError):
        return False
    return True


def _host_name(host: str) -> x509.DNSName | x509.IPAddress:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _self_signed(key: rsa.RSAPrivateKey, name: str, uri: str, days: int) -> x509.Certificate:
    host, now, public = socket.gethostname(), datetime.now(UTC), key.public_key()
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"{name}@{host}"[:64])])
    start = now - timedelta(days=1)  # the peer's clock may be behind
    builder = x509.CertificateBuilder(
        subject, subject, public, x509.random_serial_number(), start, now + timedelta(days=days)
    )
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_cert_sign=True,  # OPC UA asks this of a self-signed certificate
        key_agreement=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    for extension in (
        x509.SubjectAlternativeName([x509.UniformResourceIdentifier(uri), x509.DNSName(host)]),
        x509.BasicConstraints(ca=False, path_length=None),
        usage,
        x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]),
        x509.SubjectKeyIdentifier.from_public_key(public),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(public),
    ):
        builder = builder.add_extension(extension, isinstance(extension, x509.BasicConstraints | x509.KeyUsage))
    return builder.sign(key, hashes.SHA256())
