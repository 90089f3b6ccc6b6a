"""Every route, as every role, with no session, and with an expired or revoked one."""

import copy
from urllib.parse import urlencode

import pytest

from p3_client.web.office.server import create_app
from tests.client.web.office.routes import ANYONE, ROLES, ROUTES

RULES = create_app(None).url_map


def slow(value):
    return pytest.param(value, marks=pytest.mark.slow)


def test_every_route_has_a_row():
    methods = {f"{m} {rule.endpoint}" for rule in RULES.iter_rules() for m in rule.methods}
    assert {each for each in methods if not each.startswith(("HEAD", "OPTIONS"))} == set(ROUTES)


def prepared(office, route, guest):
    """A function that sends the row's request, with handles of that guest's desk."""
    method, endpoint = route.split()
    values = dict(ROUTES[route].request(office, guest))
    form, body, headers = (
        values.pop("form", {}),
        values.pop("body", None),
        values.pop("headers", {}),
    )
    if not endpoint.startswith(("api.", "signin.", "static")):
        handle = office.desk_of(guest).handles.of
        values = {name: handle(value) for name, value in values.items()}
        form = form(handle) if callable(form) else form
    path = RULES.bind("").build(endpoint, values, method)
    if method == "POST" and body is None:
        body = urlencode(form, doseq=True)
        headers = headers | {"Content_Type": "application/x-www-form-urlencoded"}

    def send(sender, **others):
        token = endpoint.startswith("api.") and sender.token and f"Bearer {sender.token}"
        return sender.send(method, path, body, Authorization=token, **headers | others)

    return send


@pytest.mark.parametrize(
    "role", ["reader", "admin", *map(slow, sorted(ROLES - {"reader", "admin"}))]
)
def test_every_route_as(office, role):
    guest, got, expected = office.person(role), {}, {}
    for route, row in ROUTES.items():
        if not guest.cookies["__Host-p3"]:
            guest.sign_in()
        reply = prepared(office, route, guest)(guest)
        reply = guest.get(reply.headers["Location"]) if reply.status == 303 else reply
        got[route], expected[route] = reply.status, row.status if role in row.admits else 403
        # Neither the sign-in page nor a complaint may pass for a success.
        if reply.status == 200 and reply.headers.get_content_type() == "text/html":
            assert (reply.path == "/sign-in") == (
                route in ("GET signin.form", "POST signin.sign_out")
            )
            assert not reply.all("//*[@role='alert']"), route
    assert got == expected
    assert not list(office.admin.audit(user="desk"))


@pytest.mark.parametrize(
    "state", ["none", "expired", "revoked", *map(slow, ("signed out", "reset"))]
)
def test_every_route_without_a_session(office, state):
    guest = office.person("admin")
    guest.token = (token := office.admin.add_token(guest.name, days=0.02)).secret
    assert guest.api("GET", "documents/ward/emergency.txt").status == 200
    requests = {route: prepared(office, route, guest) for route in ROUTES}
    sender = office.guest() if state == "none" else copy.deepcopy(guest)
    if state == "signed out":
        guest.post("sign-out")
        office.admin.revoke_token(token.id)
    elif state == "expired":
        office.clock.ahead += 1801
    elif state != "none":
        (office.admin.revoke_user if state == "revoked" else office.admin.reset_user)(guest.name)
    for route, send in requests.items():
        reply = send(copy.deepcopy(sender))
        if ROUTES[route].admits == ANYONE:
            assert reply.status in (ROUTES[route].status, 303), route
        elif " api." in route:
            assert (reply.status, reply.headers["WWW-Authenticate"]) == (401, "Bearer"), route
        else:
            assert (reply.status, reply.headers["Location"]) == (303, "/sign-in"), route


def test_no_page_takes_a_form_from_another_site(office):
    guest = office.person("admin")
    forms = [route for route in ROUTES if route.startswith("POST") and " api." not in route]
    for send in [prepared(office, route, guest) for route in forms]:
        for origin in (None, "null", "https://other.test", f"https://127.0.0.1:{guest.port + 1}"):
            reply = send(guest, Origin=origin)
            assert reply.status == 403 and b"did not come from the page" in reply.body
