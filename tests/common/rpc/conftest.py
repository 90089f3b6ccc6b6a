import socket
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from p3_common.identity.credentials import Profile
from tests.relay import Relay


@pytest.fixture
def make_relay():
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(
            closing(Relay(*arguments, **options))
        )


@pytest.fixture
def client_via(site, tmp_path, monkeypatch):
    """Makes a client that reaches the services at these addresses and no others."""

    def make(owner=site.owner.address, cloud=site.cloud.address):
        path = tmp_path / "via.profile"
        path.write_bytes(replace(Profile.read(site.profile), owner=owner).encode())
        with monkeypatch.context() as patch:
            patch.setenv("P3_CLOUD_ADDRESS", cloud)
            return site.client(path)

    return make


@pytest.fixture
def hosts(monkeypatch):
    """The names that the system's resolver knows, with their addresses. No server is asked."""
    known, ask = {}, socket.getaddrinfo

    def resolve(host, port, *arguments, **options):
        options["flags"] = socket.AI_NUMERICHOST
        return [
            each
            for ip in known.get(host, [host])
            for each in ask(ip, port, *arguments[:2], **options)
        ]

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    return known
