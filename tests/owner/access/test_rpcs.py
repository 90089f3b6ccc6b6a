"""Every RPC of both services against every kind of caller, and the limits on their requests."""

import threading
import time
from dataclasses import replace
from types import SimpleNamespace

import grpc
import pytest

from p3_client import AccessError, InputError, LimitError, UnavailableError, UnreadableError
from p3_client.admin import users
from p3_cloud import service as cloud_service
from p3_cloud import servicer as cloud_servicer
from p3_common.formats import grants
from p3_common.identity.credentials import Bundle, Profile, Role
from p3_common.rpc import guard, limits
from p3_common.rpc.peer import open_channel
from p3_common.wire import cloud_pb2, owner_pb2
from p3_common.wire.sealed_pb2 import Grant
from p3_owner.access.rules import RULES
from p3_owner.intake import uploads
from p3_owner.keys.authority import Authority
from tests.owner.access.rpc_table import ADD, ADMITTED, READ
from tests.stack import found, wait_for

SERVICES = [
    service
    for module in (cloud_pb2, owner_pb2)
    for service in module.DESCRIPTOR.services_by_name.values()
]


def test_every_rpc_has_a_rule_and_a_row():
    for service, rules in zip(SERVICES, (cloud_servicer.RULES, RULES), strict=True):
        assert set(service.methods_by_name) == set(rules) == set(ADMITTED[service.name])


def best_requests(session):
    """What a user can get from the owner, to show to either service."""
    asked = owner_pb2.TrapdoorRequest(phrase="text"), owner_pb2.LocateRequest(name="ward/a")
    try:
        issued = session.ask(lambda owner: owner.IssueTrapdoor(asked[0], timeout=30))
        ticket = session.ask(lambda owner: owner.Locate(asked[1], timeout=30)).ticket
    except AccessError:
        return None
    return {
        "Search": cloud_pb2.SearchRequest(trapdoor=issued.trapdoor),
        "Fetch": cloud_pb2.FetchRequest(ticket=ticket),
        "Verify": owner_pb2.VerifyRequest(trapdoor=issued.trapdoor, manifest=issued.manifest),
    }


def outcome(channel, path, request):
    try:
        list(channel.stream_stream(path)(iter([request.SerializeToString()]), timeout=30))
    except grpc.RpcError as error:
        if error.code() is grpc.StatusCode.PERMISSION_DENIED:
            return "denied"
        if error.code() is grpc.StatusCode.INTERNAL:
            return "crashed"
        if "p3-error" not in dict(error.trailing_metadata() or ()):
            return f"no handshake: {error.code().name}"
    return "admitted"


def test_every_rpc_with_every_caller(site, client):
    client.add("ward/a", b"text")
    keyring = site.owner.keys.keyring
    signer = keyring.authority
    profiles = {"admin": site.add_user("second", "admin")}
    for number, roles in enumerate(sorted((READ | ADD) - {"admin"})):
        profiles[roles] = site.add_user(f"all-{number}", roles.split("+"))
        profiles[f"{roles} in ward"] = site.add_user(f"some-{number}", roles.split("+"), "ward")
    profiles["office"] = site.add_user("office", "office")
    # A revoked certificate still reaches the cloud, which wants a grant from the owner too.
    profiles["revoked"] = site.add_user("revoked", "admin")
    users.revoke(site.session(), "revoked")
    identities = {name: Profile.read(path).identity for name, path in profiles.items()}
    identities |= {
        "cloud": Bundle.read(site.cloud_settings.bundle_path).identity,
        "owner": signer.service_identity(Role.OWNER, 1),
        "probe": Profile.read(site.owner_settings.probe_profile).identity,
        "stranger": replace(
            Authority.create().service_identity(Role.OWNER, 1), authority=signer.certificate
        ),
    }
    requests = {name: best_requests(site.session(path)) for name, path in profiles.items()}
    own_grant = keyring.grant_key.seal(grants.TRAPDOOR, Grant(), "owner", 60)
    default = requests["admin"] | {"Prove": cloud_pb2.ProveRequest(trapdoor=own_grant)}

    # The cloud first, since the owner's Rotate outdates the grants.
    for service, role in zip(SERVICES, (Role.CLOUD, Role.OWNER), strict=True):
        address = getattr(site, role).address
        channels = {name: open_channel(role, address, who) for name, who in identities.items()}
        options = [("grpc.ssl_target_name_override", role.tls_name), ("grpc.enable_http_proxy", 0)]
        trusting = grpc.ssl_channel_credentials(signer.certificate.encode())
        channels["no certificate"] = grpc.secure_channel(address, trusting, options)
        channels["no TLS"] = grpc.insecure_channel(address, options)
        for method in service.methods:
            for name, channel in channels.items():
                allowed = name.removesuffix(" in ward") in ADMITTED[service.name][method.name]
                expected = "admitted" if allowed else "denied"
                if name in ("stranger", "no certificate", "no TLS"):
                    expected = "no handshake: UNAVAILABLE"
                best = default | (requests.get(name) or {})
                request = best.get(method.name, owner_pb2.StatusRequest())
                got = outcome(channel, f"/{service.full_name}/{method.name}", request)
                assert (method.name, name, got) == (method.name, name, expected)
        for channel in channels.values():
            channel.close()


def test_a_refusal_names_the_command(site):
    with pytest.raises(AccessError, match="`p3 rm` is for admin or writer"):
        site.client(site.add_user("nurse", "reader")).remove("a")


def test_a_certificate_that_expires_on_an_open_connection_is_refused(site, client, monkeypatch):
    assert list(client.names()) == []
    later = time.time() + 731 * 86400
    monkeypatch.setattr(guard, "time", SimpleNamespace(time=lambda: later, perf_counter=time.time))
    with pytest.raises(AccessError, match="has expired"):
        list(client.names())


def repeated_fields(message):
    for field in message.fields:
        if field.is_repeated:
            yield f"{message.name}.{field.name}"
        if field.message_type:
            yield from repeated_fields(field.message_type)


def test_every_repeated_field_of_a_request_has_a_limit():
    requests = [method.input_type for service in SERVICES for method in service.methods]
    assert {name for each in requests for name in repeated_fields(each)} == set(limits.LIMITS)


def test_requests_past_a_limit_are_refused_before_any_work(site, client):
    client.add("a", b"text")
    session, manifest = site.session(), site.owner.collection.snapshot().manifest

    def release(numbers):
        wanted = owner_pb2.Documents(segment=manifest.segments[0].id, numbers=numbers)
        request = owner_pb2.KeysRequest(manifest=manifest.number, documents=[wanted], contents=True)
        return session.ask(lambda owner: owner.ReleaseKeys(request, timeout=30))

    def prune(*counts):
        messages = [owner_pb2.PruneRequest(folders=[f"{n}/{i}/" for i in range(n)]) for n in counts]
        messages.append(owner_pb2.PruneRequest(last=True))
        return session.ask(lambda owner: owner.Prune(iter(messages), timeout=30))

    with pytest.raises(InputError, match="twice"):
        release([0, 0])
    for refused in (
        lambda: release(range(10_001)),
        lambda: release([0] * 2_000_001),
        lambda: prune(10_001),
        lambda: prune(6000, 6001),
        lambda: client.restore(*["a"] * 10_001),
    ):
        with pytest.raises(LimitError, match="over the limit of"):
            refused()
    assert prune(10_000).removed == 0 and len(release([0]).content_keys) == 1
    assert [entry.action for entry in client.audit(document="a")] == ["add", "read"]


def test_an_upload_cannot_fill_the_owner_s_disk(make_site, monkeypatch):
    client = make_site(max_record_file_bytes=10 << 20).client()
    line = b'{"note": "%s"}\n' % (b"x" * 1000)
    with pytest.raises(UnreadableError, match="larger than 10 MiB"):
        client.add("large.jsonl", line * 11_000)
    monkeypatch.setattr(uploads.shutil, "disk_usage", lambda path: SimpleNamespace(free=100 << 20))
    with pytest.raises(UnavailableError, match="disk has under"):
        client.add("large.jsonl", line * 9_000)
    assert client.add("small.jsonl", line).added == 1


@pytest.mark.parametrize("each", [1, 8], ids=["many callers", "one caller"])
def test_silent_calls_of_revoked_users_do_not_take_the_cloud(make_site, monkeypatch, each):
    monkeypatch.setattr(cloud_service, "MAX_CALLS", 8)
    site = make_site()
    site.client().add("a", b"some text")
    release, calls = threading.Event(), []
    for number in range(8 // each):
        session = site.session(site.add_user(f"gone{number}", "reader"))
        users.revoke(site.session(), f"gone{number}")
        search = session.cloud._connect().channel.stream_stream("/p3.v1.Cloud/Search")
        calls += [search(iter(release.wait, True), timeout=60) for _ in range(each)]
    try:
        wait_for(lambda: site.cloud.quotas.running == 8)
        assert found(site.client(), "some text") == ["a"]
        wait_for(lambda: sum(call.done() for call in calls) == 1)
    finally:
        release.set()
