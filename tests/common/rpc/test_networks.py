"""Proxies, local names and NATs between a client and the services."""

import socketserver
import ssl
import threading
from contextlib import suppress
from dataclasses import replace

import grpc
import pytest

from p3_common.errors import AccessError, InputError, UnavailableError
from p3_common.identity.credentials import Profile, Role
from p3_common.rpc import channels
from tests.stack import found, wait_for


def named(host, address):
    return f"{host}:{address.rpartition(':')[2]}"


@pytest.fixture
def proxy(site, make_relay, monkeypatch):
    for name in ("no_proxy", "no_grpc_proxy", "grpc_proxy"):
        monkeypatch.delenv(name, raising=False)
    return make_relay(site.owner.address, tunnel=True)


def test_only_grpc_proxy_diverts_a_connection_and_never_on_loopback(
    site, client_via, proxy, hosts, monkeypatch
):
    hosts |= {"owner.test": ["127.0.0.1"], "localhost": ["127.0.0.1"]}
    by_name = named("owner.test", site.owner.address)
    for variable in ("http_proxy", "https_proxy"):
        monkeypatch.setenv(variable, f"http://{proxy.address}")
    for address in (site.owner.address, by_name):
        assert list(client_via(address).names()) == []
    assert "set grpc_proxy" in channels.proxy_advice(by_name)

    monkeypatch.setenv("grpc_proxy", f"http://{proxy.address}")
    for address in (site.owner.address, named("localhost", site.owner.address)):
        assert list(client_via(address).names()) == []
    assert proxy.connections == 0
    client = client_via(by_name)
    assert list(client.names()) == []
    assert [request.split()[:2] for request in proxy.requests] == [["CONNECT", by_name]]

    proxy.close()
    with pytest.raises(UnavailableError, match="grpc_proxy is set"):
        list(client.names())


def test_names_are_resolved_by_the_system(site, client_via, hosts, monkeypatch):
    monkeypatch.setattr("p3_common.rpc.peer._RETRY_SECONDS", 0)
    site.client().add("a", b"some text")
    nas = named("nas.local", site.cloud.address)
    with pytest.raises(UnavailableError, match=r"cloud at nas\.local.* no host of that name"):
        found(client_via(cloud=nas), "some text")
    assert found(client_via(cloud=f"{nas},{site.cloud.address}"), "some text") == ["a"]
    # The service listens on the last alone.
    for addresses in (["127.0.0.2", "127.0.0.1"], ["::1", "127.0.0.1"]):
        hosts["nas.local"] = addresses
        assert found(client_via(cloud=nas), "some text") == ["a"]


def test_an_address_that_a_stranger_has_taken_is_passed_over(site, make_site, client_via, tmp_path):
    site.client().add("a", b"some text")
    stranger = make_site().cloud.address
    outdated = tmp_path / "outdated.profile"
    outdated.write_bytes(replace(Profile.read(site.profile), clouds=(stranger,)).encode())
    assert found(site.client(outdated), "some text") == ["a"]
    with pytest.raises(AccessError, match="each other's certificate"):
        found(client_via(cloud=stranger), "some text")


def test_a_connection_that_a_nat_forgot_is_replaced(site, client_via, make_relay, monkeypatch):
    for option in ("keepalive_time_ms", "http2.ping_timeout_ms"):
        monkeypatch.setitem(channels.OPTIONS, f"grpc.{option}", 400)
    # As in earnest, the time for retries is over before the loss is noticed.
    monkeypatch.setattr("p3_common.rpc.peer._RETRY_SECONDS", 0)
    owner, cloud = make_relay(site.owner.address), make_relay(site.cloud.address)
    client = client_via(owner.address, cloud.address)
    client.add("a", b"some text")
    assert found(client, "some text") == ["a"]
    before = owner.connections, cloud.connections
    owner.forget()
    cloud.forget()
    client.add("b", b"some text")
    assert found(client, "some text") == ["a", "b"]
    assert owner.connections > before[0] and cloud.connections > before[1]


@pytest.mark.cluster
def test_an_unused_connection_is_closed_and_opened_again(site, client_via, make_relay, monkeypatch):
    monkeypatch.setitem(channels.OPTIONS, "grpc.client_idle_timeout_ms", 1000)
    owner = make_relay(site.owner.address)
    client = client_via(owner.address)
    client.add("a", b"text")
    wait_for(lambda: owner.ended)
    assert list(client.names()) == ["a"]
    assert owner.connections == 2


@pytest.mark.parametrize(
    ("form", "variables", "is_used"),
    [
        ("{}", {}, True),
        ("HTTP://{}/", {"no_proxy": "owner.localhost"}, True),
        ("http://{}", {"no_grpc_proxy": "ner.localhost"}, True),
        ("http://{}", {"no_grpc_proxy": "other, .localhost"}, False),
    ],
)
def test_only_no_grpc_proxy_makes_exceptions(
    site, client_via, proxy, hosts, monkeypatch, form, variables, is_used
):
    hosts["owner.localhost"] = ["127.0.0.1"]
    for name, value in {"grpc_proxy": form.format(proxy.address), **variables}.items():
        monkeypatch.setenv(name, value)
    assert list(client_via(named("owner.localhost", site.owner.address)).names()) == []
    assert bool(proxy.connections) == is_used


@pytest.mark.parametrize("form", ["https://me:s3cret@{}", "socks5://{}", "http://{}x"])
def test_a_proxy_that_cannot_be_used_is_not_bypassed(
    site, client_via, proxy, hosts, monkeypatch, form
):
    hosts["owner.localhost"] = ["127.0.0.1"]
    monkeypatch.setenv("grpc_proxy", form.format(proxy.address))
    with pytest.raises(InputError, match="must be an HTTP proxy") as raised:
        list(client_via(named("owner.localhost", site.owner.address)).names())
    assert "s3cret" not in str(raised.value)


class Leaver(socketserver.BaseRequestHandler):
    """Greets and says goodbye in one packet, as a service may that is just stopping."""

    SETTINGS = bytes.fromhex("000000 04 00 00000000")
    GOAWAY = bytes.fromhex("000008 07 00 00000000 00000000 00000000")

    def handle(self):
        self.request.settimeout(5)
        with suppress(OSError), self.server.tls.wrap_socket(self.request, server_side=True) as link:
            link.recv(1 << 16)
            link.sendall(self.SETTINGS + self.GOAWAY)


def test_a_call_ends_if_its_connection_dies_as_it_is_made(site, tmp_path):
    identity = site.owner.keys.keyring.authority.service_identity(Role.CLOUD, 1)
    (pem := tmp_path / "cloud.pem").write_text(identity.private_key + identity.certificate)
    with socketserver.TCPServer(("127.0.0.1", 0), Leaver) as server:
        server.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        server.tls.load_cert_chain(pem)
        server.tls.set_alpn_protocols(["h2"])
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"127.0.0.1:{server.server_address[1]}"
        try:
            for _ in range(200):
                with (
                    channels.open_channel(Role.CLOUD, address, identity) as channel,
                    pytest.raises(grpc.RpcError) as raised,
                ):
                    channel.unary_unary("/p3.v1.Cloud/Describe")(b"", timeout=20)
                assert raised.value.code() is grpc.StatusCode.UNAVAILABLE
        finally:
            server.shutdown()
