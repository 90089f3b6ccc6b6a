"""How the cloud learns for whom an office server calls, so that grants and quotas are theirs."""

import time

from p3_common.errors import IntegrityError, SignedOutError
from p3_common.formats import envelope
from p3_common.formats.grants import PASS, GrantKey
from p3_common.identity.credentials import join_roles, split_roles
from p3_common.rpc.callers import Caller
from p3_common.wire.sealed_pb2 import Pass


def issue(key: GrantKey, person: Caller) -> bytes:
    stated = Pass(
        user_id=person.id,
        name=person.name,
        role=join_roles(person.roles),
        expires=person.expires,
        certificate=person.certificate,
    )
    return envelope.seal(PASS, key.secret, stated.SerializeToString())


def holder(key: GrantKey, office: Caller, sealed: bytes) -> Caller:
    try:
        stated = Pass.FromString(envelope.unseal(PASS, key.secret, sealed))
    except IntegrityError:
        stated = Pass()
    if stated.certificate != office.certificate or stated.expires < time.time():
        raise SignedOutError("The cloud does not accept this session. Sign in again.")
    roles = split_roles(stated.role)
    return Caller(stated.user_id, stated.name, roles, office.expires, office.certificate)
