"""How a client proves who it is, and decides whether to believe the server."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

from asyncua import Client, ua
from asyncua.crypto import security_policies
from cryptography import x509

from connectors.certificates import CertificateError, CertificateStore, Identity, leading_certificate

POLICIES: dict[str, Any] = {  # strongest first
    "Aes256Sha256RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
}
_MODE = ua.MessageSecurityMode.SignAndEncrypt


@dataclass(frozen=True)
class Login:
    user: str
    password: str = field(repr=False)


@dataclass(frozen=True)
class Offer:
    """An encrypted endpoint of a server."""

    policy: str
    certificate: x509.Certificate


@dataclass(frozen=True)
class Encryption:
    """The identity is fixed, so that a renewed certificate can be handed to the server before it comes into use.

    What is trusted is read again for every connection.
    """

    identity: Identity
    store: CertificateStore
    policies: Sequence[str] = tuple(POLICIES)

    def apply(self, client: Client, offer: Offer) -> None:
        """The server is judged before anything secret is sent, and only the holder of its key can then answer."""
        if objection := self.store.objection(offer.certificate, urlsplit(client.server_url.geturl()).hostname):
            raise CertificateError(f"the server's certificate {objection}; see it with `apc cert`")
        client.application_uri = self.identity.uri
        policy = POLICIES[offer.policy](offer.certificate, self.identity.certificate, self.identity.key, _MODE)
        client.security_policy = policy
        client.uaclient.set_security(policy)


async def best_offer(url: str, policies: Sequence[str], patience: float) -> Offer:
    """The list of endpoints comes unsigned, so nothing weaker than `policies` is ever fallen back to."""
    endpoints = await Client(url, patience).connect_and_get_server_endpoints()
    for name in policies:
        for endpoint in endpoints:
            if (endpoint.SecurityPolicyUri, endpoint.SecurityMode) == (POLICIES[name].URI, _MODE):
                return Offer(name, leading_certificate(endpoint.ServerCertificate or b""))
    offered = ", ".join(sorted({_described(endpoint) for endpoint in endpoints}))
    remedy = "enable one on the server, or change `security`"
    raise CertificateError(f"it lacks SignAndEncrypt with {' or '.join(policies)}, and offers {offered}; {remedy}")


def require_unencrypted(endpoints: Sequence[ua.EndpointDescription]) -> None:
    if endpoints and "none" not in map(_described, endpoints):
        raise CertificateError("it insists on security, so `security` cannot be `none`")


def _described(endpoint: ua.EndpointDescription) -> str:
    if endpoint.SecurityMode == ua.MessageSecurityMode.None_:
        return "none"
    return f"{endpoint.SecurityMode.name} with {str(endpoint.SecurityPolicyUri).rpartition('#')[2].replace('_', '')}"
