"""Makes the simulator's server demand what a well-kept DCS does: encryption, a trusted client, and a password."""

import hmac
from dataclasses import dataclass, field
from typing import Any

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole

from connectors.certificates import CertificateError, CertificateStore, leading_certificate


@dataclass(frozen=True)
class Security:
    store: CertificateStore
    user: str | None = None
    password: str = field(default="", repr=False)

    async def enforce_on(self, server: Server) -> None:
        identity, internals = self.store.identity(), server.iserver
        await server.set_application_uri(identity.uri)
        server.set_security_policy(
            [
                ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
                ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
            ]
        )
        server.set_identity_tokens([ua.UserNameIdentityToken if self.user else ua.AnonymousIdentityToken])
        internals.certificate, internals.private_key = identity.certificate, identity.key
        internals.set_user_manager(self)  # type: ignore[arg-type]

    def get_user(
        self, _server: Any, username: str | None = None, password: str | None = None, certificate: bytes | None = None
    ) -> User | None:
        """The library lets a session start on an open channel, so the channel's own certificate is judged here."""
        try:
            trusted = certificate and not self.store.objection(leading_certificate(certificate))
        except CertificateError:
            trusted = False
        if not trusted:
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)
        known = username == self.user and hmac.compare_digest((password or "").encode(), self.password.encode())
        return User(UserRole.User) if known else None
