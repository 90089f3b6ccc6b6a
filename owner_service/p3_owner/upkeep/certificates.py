"""Renews the services' certificates when half their life is gone."""

from collections.abc import Sequence
from contextlib import closing

from p3_common.errors import P3Error
from p3_common.formats import envelope, grants
from p3_common.identity.credentials import Identity, Role
from p3_common.process import logs
from p3_owner.keys.authority import Authority, due_for_renewal
from p3_owner.storage.cloud import Cloud


class Certificates:
    """The owner's own key and certificate live in memory, and are new at every start."""

    def __init__(self, authority: Authority, days: float, hosts: Sequence[str]) -> None:
        self._authority = authority
        self._days = days
        self._hosts = hosts
        self._identity = authority.service_identity(Role.OWNER, days, hosts)

    def identity(self) -> Identity:
        return self._identity

    def renew_own(self) -> bool:
        if not due_for_renewal(self._identity.certificate, self._days):
            return False
        self._identity = self._authority.service_identity(Role.OWNER, self._days, self._hosts)
        logs.event("certificate renewed", service="owner")
        return True

    def renew_clouds(self, addresses: Sequence[str], key: grants.GrantKey) -> None:
        for address in addresses:
            try:
                with closing(Cloud([address], self.identity)) as cloud:
                    certificate = cloud.describe().certificate
                    if due_for_renewal(certificate, self._days):
                        renewed = self._authority.renewed_for_cloud(certificate, self._days)
                        sealed = envelope.seal(grants.RENEWAL, key.secret, renewed.encode())
                        cloud.renew_certificate(sealed)
                        logs.event("certificate renewed", service="cloud", address=address)
            except P3Error as error:  # One replica that is down must not cost the others theirs.
                logs.failure("certificate check failed", error, address=address)
