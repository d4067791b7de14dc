import stat
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding

from connectors.certificates import CertificateError, CertificateStore, expiry_warning

NOW = datetime.now(UTC)
KEY, OTHER_KEY = (rsa.generate_private_key(65537, 2048) for _ in range(2))


def certificate(name, issuer=None, signer=KEY, days=100, authority=False):
    subject, issuer = (x509.Name.from_rfc4514_string(f"CN={each}") for each in (name, issuer or name))
    start, end = NOW - timedelta(days=9), NOW + timedelta(days=days)
    builder = x509.CertificateBuilder(issuer, subject, KEY.public_key(), x509.random_serial_number(), start, end)
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), False)
    return builder.add_extension(x509.BasicConstraints(authority, None), True).sign(signer, hashes.SHA256())


@pytest.fixture
def store(tmp_path):
    return CertificateStore(tmp_path / "pki")


def test_the_key_is_private_and_renewing_keeps_it_and_the_old_certificate(store):
    old, new = store.issue("apc", 10), store.issue("other", 100)
    assert stat.S_IMODE(store.key_file.stat().st_mode) == 0o600
    assert (new.uri, new.key.private_numbers()) == (old.uri, old.key.private_numbers())
    assert [file.read_bytes() for file in store.folder.glob("certificate-*")] == [
        old.certificate.public_bytes(Encoding.DER)
    ]
    assert expiry_warning(old.certificate, "it").startswith("it expires on 2")
    assert expiry_warning(new.certificate, "it") == ""


def test_a_key_that_is_exposed_or_does_not_fit_is_refused(store):
    store.issue("apc", 100)
    store.key_file.chmod(0o644)
    with pytest.raises(CertificateError, match="chmod 600"):
        store.identity()
    store.key_file.chmod(0o600)
    store.certificate_file.write_bytes(certificate("dcs").public_bytes(Encoding.DER))
    with pytest.raises(CertificateError, match="is not the key of"):
        store.identity()


def test_only_what_is_in_the_folder_is_trusted_and_only_until_it_expires(store):
    known, namesake, expired = certificate("dcs"), certificate("dcs"), certificate("old", days=-1)
    assert store.objection(known, "dcs") == "is not trusted"
    store.trust(known), store.trust(expired)
    assert [store.objection(each, "dcs") for each in (known, namesake)] == ["", "is not trusted"]
    assert store.objection(certificate("new", issuer="dcs"), "new") == "is not trusted"
    assert store.objection(expired, "old").startswith("expired on")


def test_an_authority_vouches_only_for_the_host_that_it_named_until_it_revokes(store):
    authority, server = certificate("plant", authority=True), certificate("dcs", issuer="plant")
    store.trust(authority)
    assert [store.objection(server, host) for host in ("dcs", "printer")] == ["", "is not trusted"]
    assert store.objection(certificate("dcs", issuer="plant", signer=OTHER_KEY), "dcs") == "is not trusted"
    entry = x509.RevokedCertificateBuilder(server.serial_number, NOW).build()
    revoked = x509.CertificateRevocationListBuilder(authority.subject, NOW, NOW + timedelta(days=1), [], [entry])
    (store.trusted_folder / "plant.crl").write_bytes(revoked.sign(KEY, hashes.SHA256()).public_bytes(Encoding.DER))
    assert store.objection(server, "dcs").startswith("is revoked")


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_certificate_as_windows_saves_it_is_read(store, encoding):
    known = certificate("dcs")
    store.trusted_folder.mkdir(parents=True)
    text = "Bag Attributes\n" + known.public_bytes(Encoding.PEM).decode()
    (store.trusted_folder / "DCS [1].CER").write_bytes(text.replace("\n", " \r\n").encode(encoding))
    (store.trusted_folder / "notes.txt").write_text("from the DCS engineer")
    assert store.trusted() == [known]
    (store.trusted_folder / "broken.der").write_text("from the DCS engineer")
    with pytest.raises(CertificateError, match=r"broken\.der is not a certificate"):
        store.trusted()
