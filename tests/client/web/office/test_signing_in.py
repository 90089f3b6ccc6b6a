"""The pages around a session, and what keeps people and sites apart."""

from tests.client.web import records
from tests.people import PASSWORD
from tests.stack import wait_for


def test_an_invitation_names_the_server_and_works_once(office):
    link = office.admin.invite("ann", "reader").link
    assert link.startswith(f"{office.address}/invitation/")
    guest, path = office.guest(), link.removeprefix(office.address)
    reply = guest.post(path, {"password": PASSWORD, "again": "another", "code": "1"})
    assert reply.status == 400 and "differ" in reply.text and PASSWORD.encode() not in reply.body
    assert "ann" in guest.accept(link).get().texts("//header")[0]
    assert office.guest().get(path).status == 404


def test_cookies_and_headers(office):
    guest = office.person("reader")
    before, form = guest.cookie, "application/x-www-form-urlencoded"
    body = f"name={guest.name}&password={PASSWORD}&code={guest.code(guest.factor)}"
    reply = guest.send("POST", "/sign-in", body, Content_Type=form)
    session, mark = reply.headers.get_all("Set-Cookie")
    for cookie in (session, mark):
        assert cookie.startswith("__Host-")
        assert {"Secure", "HttpOnly", "SameSite=Strict", "Path=/"} <= set(cookie.split("; "))
    assert "Max-Age" not in session
    assert guest.send("GET", "/browse", Cookie=before).status == 303
    for page in (guest.get("browse"), office.guest().get()):
        assert page.status == 200 and page.headers["Cache-Control"] == "no-store"
        assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
        assert page.headers["Strict-Transport-Security"]


def test_other_sites_get_nothing(office):
    guest = office.person("reader")
    assert guest.get("browse", Host="rebound.test").status == 403
    assert guest.get("browse", Sec_Fetch_Site="same-site", Sec_Fetch_Dest="image").status == 403
    linked = guest.get("browse", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="document")
    assert linked.all("//a/@href") == ["/"] and b"ward" not in linked.body


def test_a_stranger_s_guesses_do_not_hold_up_a_known_browser(office):
    own, stranger = office.person("reader"), office.guest()
    fields = {"name": own.name, "password": records.SCRIPT, "code": own.code(own.factor)}
    assert [stranger.post("sign-in", fields).status for _ in range(6)] == [403] * 5 + [429]
    assert stranger.post("sign-in", fields | {"password": PASSWORD}).status == 429
    assert own.post("sign-in", fields | {"password": PASSWORD}).status == 200
    reply = stranger.post("sign-in", fields | {"name": records.MARKUP_NAME})
    assert reply.all("//input[@name='name']/@value") == [records.MARKUP_NAME]


def test_one_person_s_addresses_mean_nothing_to_another(office):
    first, second = office.person("reader"), office.person("reader")
    results = first.search("knee")
    assert "knee.txt" in results.text and second.get(results.path).status == 404
    first.post("sign-out")
    first.sign_in()
    assert first.get(results.path).status == 404


def test_an_idle_desk_is_forgotten(office):
    guest = office.person("reader")
    visit = office.visits.of_cookie(guest.cookies["__Host-p3"])
    office.visits.forget_idle()
    assert guest.get("browse").path == "/browse"

    def is_forgotten():
        visit.idle_seconds = 0
        office.visits.forget_idle()
        return not office.visits.of_cookie(guest.cookies["__Host-p3"])

    assert wait_for(is_forgotten)


def test_a_change_to_people_waits_for_a_fresh_code(office):
    boss = office.person("admin")
    office.admin.invite("leaver", "reader")
    revoke = f"/users/{office.desk_of(boss).handles.of('leaver')}/revoke"
    office.clock.ahead += 301
    asked = boss.post(revoke, {"sure": "on"})
    fields = {each.name: each.value for each in asked.all("//main//input[@type='hidden']")}
    assert fields == {"sure": "on"}
    assert "code is wrong" in boss.post(asked.form("Confirm"), fields | {"p3-code": "1"}).text
    assert office.admin.tokens("leaver") == []  # It would raise for someone revoked.
    sent_on = boss.post(asked.form("Confirm"), fields | {"p3-code": boss.code(boss.factor)})
    assert (sent_on.status, sent_on.headers["Location"]) == (307, revoke)
    boss.post(revoke, fields)
    assert [user.state for user in office.admin.users() if user.name == "leaver"] == ["revoked"]


def test_a_token_outlives_the_owner_s_restart_and_a_session_does_not(office):
    guest = office.person("reader")
    assert guest.find("knee")["total"] == 1
    office.site.stop("owner")
    assert guest.get().status == 503
    office.site.start()
    assert wait_for(lambda: guest.get().path == "/sign-in")
    assert wait_for(lambda: guest.api("POST", "find", {"query": "knee"}).status == 200)
