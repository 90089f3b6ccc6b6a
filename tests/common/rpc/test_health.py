"""A service that is not ready says so, and still takes writes."""

import pytest

from p3_common.identity.credentials import Profile, Role
from p3_common.rpc.peer import require_healthy
from p3_common.rpc.server import Server
from p3_common.rpc.status import NotReadyError


def test_an_upgrading_owner_is_not_ready_but_takes_writes(make_site, monkeypatch):
    servers, start = [], Server.start
    monkeypatch.setattr(Server, "start", lambda server: (servers.append(server), start(server)))
    site = make_site()
    identity = Profile.read(site.profile).identity
    [owner] = [server for server in servers if server.address == site.owner.address]
    owner.set_ready(False)
    with pytest.raises(NotReadyError, match=r"owner at .* is upgrading"):
        require_healthy(Role.OWNER, owner.address, identity)
    site.client().add("a", b"text")
    require_healthy(Role.CLOUD, site.cloud.address, identity)
    owner.set_ready(True)
    require_healthy(Role.OWNER, owner.address, identity)
