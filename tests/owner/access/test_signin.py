"""The owner decides who someone is: invitations, passwords, codes, sessions and tokens."""

import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import pyotp
import pytest

from p3_client import AccessError, Client, InputError, NotFoundError
from p3_client.connection import signin
from p3_common.errors import BusyError, CodeNeededError, SignedOutError, ThrottledError
from p3_common.rpc import peer
from p3_common.wire import cloud_pb2, owner_pb2
from p3_owner.access.signin.passwords import Turns
from p3_owner.access.signin.throttle import FREE_TRIES
from tests.owner.access.rpc_table import ADMIN, ADMITTED
from tests.people import PASSWORD, sign_in_clock
from tests.site import Site
from tests.stack import found


class Office:
    def __init__(self, site, clock):
        self.site, self.clock, self.admin = site, clock, site.client()
        self.profile = site.add_user("desk", "office")
        self.server = site.session(self.profile)
        self.factors = {}

    def client(self, granted):
        return Client(self.server.signed_in(granted))

    def accept(self, invitation):
        secret = invitation.path.rpartition("/")[2]
        opened = signin.open_invitation(self.server, secret)
        self.factors[opened.name] = opened.factor
        return signin.accept(self.server, secret, PASSWORD, self.code(opened.name))

    def join(self, name, roles="reader", *folders):
        return self.accept(self.admin.invite(name, roles, folders))

    def code(self, name):
        return self.clock.code(self.factors[name])

    def sign_in(self, name, password=PASSWORD, code=None, marks=()):
        return signin.by_password(self.server, name, password, code or self.code(name), marks)

    def refusal(self, *arguments, **options):
        with pytest.raises(AccessError) as raised:
            self.sign_in(*arguments, **options)
        return type(raised.value), str(raised.value)

    def by_token(self, token):
        return self.client(signin.by_token(self.server, token.secret))


@pytest.fixture(scope="module")
def clock():
    with sign_in_clock() as clock:
        yield clock


@pytest.fixture(scope="module")
def office(tmp_path_factory, clock):
    site = Site(tmp_path_factory.mktemp("site")).start()
    site.client().add_many([("ward/a", b"chest pain"), ("lab/b", b"chest pain")])
    yield Office(site, clock)
    site.close()


def is_signed_out(client):
    with pytest.raises(SignedOutError):
        list(client.names())
    return True


def test_every_call_is_judged_and_audited_as_the_person(office):
    nurse = office.client(office.join("nurse", "reader", "ward"))
    assert found(nurse, "chest pain") == ["ward/a"] and nurse.get("ward/a") == b"chest pain"
    with pytest.raises(NotFoundError):
        nurse.get("lab/b")
    with pytest.raises(AccessError, match="role reader may not"):
        nurse.remove("ward/a")
    actions = {entry.action for entry in office.admin.audit(user="nurse")}
    assert actions >= {"accept-invitation", "read", "refused"}
    assert not list(office.admin.audit(user="desk"))


def test_a_session_and_its_grants_are_of_no_use_to_others(office):
    granted, other = office.join("ann"), office.join("bob")
    request = owner_pb2.LocateRequest(name="ward/a")
    own = office.server.signed_in(granted)
    fetch = cloud_pb2.FetchRequest(ticket=own.ask(lambda o: o.Locate(request, timeout=30)).ticket)

    def fetched(session):
        return session.cloud.call(lambda link: list(link.stub.Fetch(fetch, timeout=30)))

    assert fetched(own)
    elsewhere = office.site.session(office.site.add_user("other-desk", "office")).signed_in(granted)
    assert is_signed_out(Client(elsewhere))
    for session in (elsewhere, office.server, office.server.signed_in(other)):
        with pytest.raises(AccessError):
            fetched(session)
    # Only an office server's header counts.
    device = office.site.session(office.site.add_user("sensor", "device")).signed_in(granted)
    with pytest.raises(AccessError, match="role device"):
        list(Client(device).names())


def test_an_invitation_works_once_for_a_week_and_only_the_latest(office):
    first, second = office.admin.invite("cat", "reader"), office.admin.invite("cat")
    secret = second.path.rpartition("/")[2]
    factor = signin.open_invitation(office.server, secret).factor
    for password, code in [("short", None), ("a" * 20, None), (PASSWORD, "wrong")]:
        with pytest.raises(InputError):
            signin.accept(office.server, secret, password, code or office.clock.code(factor))
    assert office.accept(second).user == "cat"
    late = office.admin.invite("dan", "reader")
    office.clock.ahead += 8 * 86400
    try:
        for invitation in (first, second, late):
            with pytest.raises(NotFoundError):
                office.accept(invitation)
    finally:
        office.clock.ahead -= 8 * 86400
    with pytest.raises(NotFoundError):
        signin.accept(office.server, secret, "another password", office.clock.code(factor))


def test_every_wrong_part_gets_the_same_answer_and_a_code_works_once(office):
    office.join("eve")
    office.admin.invite("waiting", "reader")
    code = office.code("eve")
    answers = {office.refusal("eve", "not the password", code), office.refusal("eve", code="1")}
    answers |= {office.refusal(name, code=code) for name in ("nobody", "waiting", "desk", "admin")}
    assert office.sign_in("eve", code=code).user == "eve"
    answers.add(office.refusal("eve", code=code))
    assert [kind for kind, _ in answers] == [SignedOutError]
    assert "nobody" not in str(list(office.admin.audit()))


def test_guesses_are_throttled_alike_for_all_names_and_briefly(office):
    mark = office.join("fay").mark

    def guesses(name):
        answers = []
        for _ in range(12):
            answers += [office.refusal(name, "a wrong password", "1") for _ in range(3)]
            office.clock.ahead += 20
        return answers

    assert (answers := guesses("fay")) == guesses("no-such-name")
    assert [kind for kind, _ in answers].count(SignedOutError) <= FREE_TRIES + 8
    code = office.code("fay")
    office.refusal("fay", "a wrong password", "1")
    assert office.refusal("fay", code=code, marks=[bytes(16)])[0] is ThrottledError
    assert office.sign_in("fay", code=code, marks=[mark]).user == "fay"
    office.clock.ahead += 31
    assert office.sign_in("fay").user == "fay"


def test_a_flood_of_guesses_is_turned_away_and_a_known_browser_is_not(office, monkeypatch):
    mark = office.join("flo").mark
    monkeypatch.setattr(peer, "_RETRY_SECONDS", 0)
    monkeypatch.setattr(office.site.owner.gate, "_strangers", turns := Turns(1, 0))
    with turns.take():
        with pytest.raises(BusyError):
            office.sign_in("flo")
        assert office.sign_in("flo", marks=[mark]).user == "flo"
    assert not list(office.admin.audit(user="desk"))


def test_who_has_the_password_cannot_try_many_codes(office):
    office.join("gus")
    for _ in range(30):
        office.refusal("gus", code="1")
        office.clock.ahead += 61
    assert office.refusal("gus")[0] is SignedOutError
    assert office.accept(office.admin.reset_user("gus")).user == "gus"


def test_a_session_ends_when_idle_signed_out_or_old(office):
    busy, idle = office.client(office.join("hal")), office.client(office.sign_in("hal"))
    gone = office.server.signed_in(office.sign_in("hal"))
    signin.sign_out(gone)
    assert is_signed_out(Client(gone))
    for _ in range(24):
        office.clock.ahead += 1700
        assert list(busy.names())
    assert is_signed_out(idle)
    office.clock.ahead += 1700
    list(busy.names())
    office.clock.ahead += 1700
    assert is_signed_out(busy)


@pytest.mark.parametrize("end", ["reset_user", "invite", "revoke_user"])
def test_a_reset_or_revocation_ends_password_sessions_and_tokens(office, end):
    person = office.client(office.join(end))
    program = office.by_token(token := office.admin.add_token(end))
    assert list(program.names())
    getattr(office.admin, end)(end)
    assert is_signed_out(person) and is_signed_out(program)
    assert office.refusal(end)[0] is SignedOutError
    with pytest.raises(SignedOutError):
        office.by_token(token)
    assert token.id not in [each.id for each in office.admin.tokens()]


def test_tokens_expire_and_are_listed_and_revoked(office):
    invitation = office.admin.invite("ivy", "reader")
    short, kept, dropped = (office.admin.add_token("ivy", days=days) for days in (0.01, 9, 9))
    office.accept(invitation)
    programs = list(map(office.by_token, (short, kept, dropped)))
    office.admin.revoke_token(dropped.id)
    office.clock.ahead += 900
    assert [(each.id, each.secret) for each in office.admin.tokens("ivy")] == [(kept.id, "")]
    assert is_signed_out(programs[0]) and list(programs[1].names()) and is_signed_out(programs[2])
    for name, days in [("desk", 1), ("ivy", 0), ("ivy", float("nan"))]:
        with pytest.raises(InputError):
            office.admin.add_token(name, days=days)


def test_what_an_admin_s_session_may_do(office, tmp_path):
    session = office.server.signed_in(office.join("boss", "admin"))
    boss, program = Client(session), office.by_token(office.admin.add_token("boss"))
    allowed = {"ListUsers", "ListTokens", "ReadAudit"}
    allowed |= {"AddUser", "EditUser", "RevokeUser", "Invite", "RevokeToken"}
    closed = {method for method, who in ADMITTED["Owner"].items() if who == ADMIN} - allowed
    assert closed >= {"ExportKeys", "Backup", "AddToken", "Rotate"}
    for method in owner_pb2.DESCRIPTOR.services_by_name["Owner"].methods:
        if method.name in closed:
            request = method.input_type._concrete_class()
            with pytest.raises(AccessError, match="closed to an office server"):
                session.ask(lambda o, m=method.name, r=request: list(getattr(o, m)(r, timeout=30)))
    for refused in (
        lambda: boss.add_user("new", "reader", tmp_path / "profile"),
        lambda: boss.invite("new", ["reader", "admin"]),
        lambda: boss.reset_user("admin"),
        lambda: boss.invite("boss"),
        lambda: boss.revoke_user("desk"),
        lambda: boss.revoke_token(office.admin.tokens("boss")[0].id),
        lambda: program.invite("new", "reader"),
        program.users,
    ):
        with pytest.raises(AccessError, match="closed to an office server"):
            refused()
    jon = office.client(office.accept(boss.invite("jon", "reader")))
    with pytest.raises(AccessError, match="closed to an office server"):
        boss.edit_user("jon", roles="admin")
    boss.edit_user("jon", roles=["reader", "writer"])
    assert is_signed_out(jon)
    office.clock.ahead += 301
    assert boss.users()
    with pytest.raises(InputError, match="code is wrong"):
        signin.go_on(session, "1")
    with pytest.raises(CodeNeededError):
        boss.edit_user("jon", "ward")
    signin.go_on(session, office.code("boss"))
    assert boss.edit_user("jon", "ward").folders == ("ward",)
    with pytest.raises(InputError, match="only admin"):
        office.admin.revoke_user("admin")


def test_no_answer_or_file_holds_a_secret(office):
    granted, token = office.join("kim"), office.admin.add_token("kim")
    request = owner_pb2.ListUsersRequest()
    users = office.site.session().ask(lambda owner: owner.ListUsers(request, timeout=30)).users
    assert not any(user.credentials for user in users) and any(user.signs_in for user in users)
    stored = b"".join(path.read_bytes() for path in office.site.home.glob("owner/*.db*"))
    secrets = (PASSWORD, office.factors["kim"], token.secret, "$argon2")
    assert not [each for each in (*map(str.encode, secrets), granted.secret) if each in stored]


def test_passwords_and_resets_survive_a_recovery_and_nothing_else(site, clock):
    office = Office(site, clock)
    office.join("reset")
    keys = site.export_keys()
    person, token = office.client(office.join("kept")), office.admin.add_token("kept")
    invitation = office.admin.reset_user("reset")
    site.recover(keys)
    assert office.sign_in("kept").user == "kept" and is_signed_out(person)
    assert office.refusal("reset")[0] is SignedOutError
    with pytest.raises(SignedOutError):
        office.by_token(token)
    with pytest.raises(NotFoundError):
        office.accept(invitation)
    person = office.client(office.sign_in("kept"))
    office.admin.revoke_user("desk")
    assert is_signed_out(person)


def test_a_revoked_token_stays_so_in_an_old_copy_of_the_owner_s_folder(site, clock, tmp_path):
    office, folder = Office(site, clock), site.owner_settings.owner_data
    site.add_user("scanner", "reader")
    kept, lost = office.admin.add_token("scanner"), office.admin.add_token("scanner")
    site.stop("owner")
    shutil.copytree(folder, tmp_path / "copy")
    site.start().client().revoke_token(lost.id)
    site.stop("owner")
    shutil.rmtree(folder)
    shutil.copytree(tmp_path / "copy", folder)
    office.server = site.start().session(office.profile)
    assert office.by_token(kept).user == "scanner"
    with pytest.raises(SignedOutError):
        office.by_token(lost)


@pytest.mark.slow
def test_of_many_at_once_one_gets_in_with_one_code(stack):
    stack.p3("user", "add", "desk", "--role", "office", "-o", stack.home / "desk.profile")
    (path,) = stack.p3("user", "add", "ann", "--role", "reader", "--invite").out.splitlines()
    with stack.client(stack.home / "desk.profile") as client, ThreadPoolExecutor(5) as pool:
        server, secret = client._session, path.removeprefix("/invitation/")
        phone = pyotp.TOTP(signin.open_invitation(server, secret).factor)

        def at_once(*call):
            return [pool.submit(*call) for _ in range(5)]

        tries = at_once(signin.accept, server, secret, PASSWORD, phone.now())
        assert sum(not each.exception() for each in tries) == 1
        tries = at_once(signin.by_password, server, "ann", PASSWORD, phone.at(time.time() + 30))
        assert sum(not each.exception() for each in tries) == 1
    (token,) = stack.p3("user", "token", "ann", "--label", "scanner").out.splitlines()
    (listed,) = stack.p3("user", "tokens").out.splitlines()
    assert listed.endswith("scanner") and token not in listed
    stack.p3("user", "revoke-token", listed.split()[0])
    assert stack.p3("user", "tokens", "ann").out == ""
    assert "have ended" in stack.p3("user", "reset", "ann").err
