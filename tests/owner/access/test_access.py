"""Who may do what."""

import time
from dataclasses import replace
from types import SimpleNamespace

import pytest

from p3_client import AccessError, Client, InputError, NotFoundError
from p3_client.admin import users
from p3_common.formats import grants
from p3_common.identity import tls_keys
from p3_common.identity.credentials import Bundle, Identity, Profile, Role
from p3_common.rpc.peer import require_healthy
from p3_common.wire import cloud_pb2, owner_pb2
from p3_owner.access import rules as owner_rules
from p3_owner.collection.progress import Progress
from p3_owner.keys import authority
from p3_owner.keys.authority import Authority
from tests.stack import found, wait_for


def cloud_requests(session):
    """The best that a user can get from the owner to show to the cloud."""
    try:
        asked = owner_pb2.TrapdoorRequest(phrase="text"), owner_pb2.LocateRequest(name="a")
        trapdoor = session.ask(lambda owner: owner.IssueTrapdoor(asked[0], timeout=30)).trapdoor
        ticket = session.ask(lambda owner: owner.Locate(asked[1], timeout=30)).ticket
    except AccessError:
        return {}
    return {
        "Search": cloud_pb2.SearchRequest(trapdoor=trapdoor).SerializeToString(),
        "Fetch": cloud_pb2.FetchRequest(ticket=ticket).SerializeToString(),
    }


def test_a_method_without_a_rule_is_closed(make_site, monkeypatch):
    monkeypatch.delitem(owner_rules.RULES, "List")
    with pytest.raises(AccessError, match="nobody"):
        list(make_site().client().names())


def test_the_cloud_cannot_pose_as_the_owner(site):
    with pytest.raises(AccessError, match="certificate"):
        require_healthy(Role.OWNER, site.cloud.address, Profile.read(site.profile).identity)
    with pytest.raises(InputError, match="not a host name"):
        Authority.create().service_identity(Role.CLOUD, 1, [Role.OWNER.tls_name.upper()])


def search_with(session, request):
    return session.cloud.call(lambda link: list(link.channel.unary_stream(SEARCH)(request, 30)))


SEARCH = "/p3.v1.Cloud/Search"


def test_a_trapdoor_is_for_one_user_unaltered_and_in_time(site, client, monkeypatch):
    client.add("a", b"text")
    own, other = site.session(), site.session(site.add_user("other", "reader"))
    requests = cloud_requests(own)
    request = requests["Search"]
    assert len(search_with(own, request)) == 1
    with pytest.raises(AccessError, match="another user"):
        search_with(other, request)
    with pytest.raises(AccessError, match="altered"):
        search_with(own, request[:-1] + bytes([request[-1] ^ 1]))
    with pytest.raises(AccessError, match="header is wrong"):
        search_with(own, requests["Fetch"])
    for shift, cause in ((61, "expired .* clock skew"), (-30, "Clock skew: .* behind")):
        clock = SimpleNamespace(time=lambda shift=shift: time.time() + shift)
        monkeypatch.setattr(grants, "time", clock)
        with pytest.raises(AccessError, match=cause):
            search_with(own, request)


def test_an_expired_trapdoor_is_exit_status_2(make_stack):
    stack = make_stack(trapdoor_seconds=1e-6).up()
    assert "trapdoor expired" in stack.p3("search", "some text", status=2).err


def test_a_new_user_under_a_revoked_name_does_not_revive_the_old(site, client):
    client.add("a", b"text")
    old = site.client(site.add_user("nurse", "reader"))
    (hit,) = old.search("text")
    with pytest.raises(InputError, match="already a user"):
        site.add_user("nurse", "reader")
    users.revoke(site.session(), "nurse")
    assert found(site.client(site.add_user("nurse", "reader")), "text") == ["a"]
    for call in (hit.read, lambda: old.search("text")):
        with pytest.raises(AccessError, match="revoked"):
            call()
    with pytest.raises(InputError, match="only admin"):
        users.revoke(site.session(), "admin")


def test_revocation_holds_while_the_cloud_is_down_and_ends_open_streams(site):
    device = site.client(site.add_user("device", "writer"))

    def readings():
        yield "before", b"text"
        site.owner.users.revoke("device")
        yield "after", b"text"

    with pytest.raises(AccessError, match="revoked"):
        device.add_many(readings())
    reader = site.client(site.add_user("nurse", "reader"))
    site.stop("cloud")
    with pytest.raises(Exception, match="nurse is revoked, but"):
        users.revoke(site.session(), "nurse")
    with pytest.raises(AccessError, match="revoked"):
        list(reader.names())


def test_a_writer_is_not_told_what_is_stored(site, client):
    device = site.client(site.add_user("device", "writer"))
    report = device.add("a", b"caf\xe9 au lait")
    assert report.notices and device.add("a", b"caf\xe9 au lait") == report
    refusals = set()
    for names in (("a", "absent"), ("other", "absent")):
        with pytest.raises(NotFoundError) as refusal:
            device.remove(*names)
        refusals.add(str(refusal.value))
    assert len(refusals) == 1
    assert list(users.audit(site.session(), "device", 0))[-1].detail == "Remove (not-found)"


def test_a_certificate_that_the_owner_did_not_record_is_refused(site, tmp_path):
    signer = site.owner.keys.keyring.authority
    admin = site.owner.users.active("admin")
    private_key, public_key = tls_keys.generate()
    certificate = signer.certify(public_key, admin.id, admin.name, Role.ADMIN, 100)
    identity = Identity(signer.certificate, certificate, private_key)
    (tmp_path / "made").write_bytes(replace(Profile.read(site.profile), identity=identity).encode())
    with pytest.raises(AccessError, match="not known"):
        list(site.client(tmp_path / "made").names())


@pytest.mark.parametrize("phrases", [False, True])
def test_the_audit_log(make_site, phrases):
    site = make_site(audit_phrases=phrases)
    device = site.client(site.add_user("device", "writer"))
    nurse = site.client(site.add_user("nurse", "reader"))
    started = time.time()
    device.add("a", b"heart attack")
    (hit,) = nurse.search("heart attack")
    hit.read()
    with pytest.raises(AccessError):
        nurse.remove("a")
    device.remove("a")
    entries = list(users.audit(site.session(), "", started))
    assert next(users.audit(site.session(), "admin", started)).action == "read-audit"
    assert [(entry.user, entry.action, entry.detail) for entry in entries] == [
        ("device", "add", "a"),
        ("nurse", "search", '{"phrase": "heart attack"}' if phrases else ""),
        ("nurse", "read", "a"),
        ("nurse", "refused", "Remove (access)"),
        ("device", "remove", "a"),
    ]
    assert len(list(users.audit(site.session(), "device", 0))) == 2


def test_the_audit_log_names_what_was_really_read(site, client):
    client.add_many([("kept", b"text"), ("replaced", b"text")])
    client.add("more", b"other")
    hits = sorted(client.search("text"), key=lambda hit: hit.name)
    client.add("replaced", b"new")
    while site.owner.merger.merge_once(2, Progress()):
        pass
    assert [hit.read() for hit in hits] == [b"text", b"text"]
    entries = users.audit(site.session(), "", 0)
    assert [entry.detail for entry in entries if entry.action == "read"] == ["kept", "replaced"]


@pytest.mark.slow
def test_service_certificates_renew_without_a_restart(make_site):
    site = make_site(service_days=16 / 86400)
    site.client().add("a", b"text")
    first = Bundle.read(site.cloud_settings.bundle_path).identity.certificate
    wait_for(lambda: time.time() > authority.expiry(first) + 2)
    site.stop("cloud")
    site.start()
    assert found(site.client(), "text") == ["a"]
    site.client().add("b", b"text")


def test_users_are_warned_before_their_certificates_end_and_refused_after(make_site, tmp_path):
    site = make_site(user_days=20)
    with pytest.warns(UserWarning, match="expires in 20 days"):
        Client.open(site.profile).close()
    signer = site.owner.keys.keyring.authority
    private_key, public_key = tls_keys.generate()
    user, certificate = site.owner.users.add(signer, "old", "reader", public_key, -1)
    identity = Identity(signer.certificate, certificate, private_key)
    profile = replace(Profile.read(site.profile), identity=identity)
    (tmp_path / "edited").write_bytes(profile.encode())
    with pytest.raises(Exception, match="certificate"):
        list(site.client(tmp_path / "edited").names())
    (tmp_path / "honest").write_bytes(replace(profile, expires=user.expires).encode())
    with pytest.raises(AccessError, match="has expired"):
        Client.open(tmp_path / "honest")
