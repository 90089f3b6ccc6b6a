"""An office server, and the people and programs that visit it."""

import http.client
import json
import ssl
import subprocess
import time
from contextlib import closing, contextmanager
from itertools import count
from unittest.mock import patch
from urllib.parse import quote, urlsplit

import pyotp

from p3_client.web.office import certificate, pages, server
from p3_client.web.office.addresses import Addresses
from p3_client.web.office.visits import Visits
from tests.client.web.visitor import Visitor
from tests.people import PASSWORD, sign_in_clock
from tests.site import Site


class Guest(Visitor):
    """A browser, which keeps its cookies. With a token it is a program."""

    def __init__(self, address, trusted, code=lambda factor: pyotp.TOTP(factor).at(time.time())):
        self.origin, self.port, self.root = address, urlsplit(address).port, "/"
        self.trusted, self.code = trusted, code
        self.cookies, self.paths = {}, []
        self.name = self.factor = self.token = None

    @property
    def cookie(self):
        return "; ".join(f"{name}={value}" for name, value in self.cookies.items())

    def connection(self):
        if not self.trusted:
            return super().connection()
        context = ssl.create_default_context(cafile=self.trusted)
        return http.client.HTTPSConnection("127.0.0.1", self.port, timeout=60, context=context)

    def send(self, method, path, body=None, **headers):
        reply = super().send(method, path, body, **headers)
        for cookie in reply.headers.get_all("Set-Cookie", ()):
            name, _, value = cookie.partition(";")[0].partition("=")
            self.cookies[name] = value
        return reply

    def accept(self, link):
        invitation = self.get(urlsplit(link).path)
        (self.name,), (self.factor,) = (
            invitation.all("//input[@name='name']/@value"),
            invitation.texts("//*[@id='key']"),
        )
        fields = {"password": PASSWORD, "again": PASSWORD, "code": self.code(self.factor)}
        assert self.post(invitation.path, fields).status == 200
        return self

    def sign_in(self, **wrong):
        fields = {"name": self.name, "password": PASSWORD, "code": self.code(self.factor)}
        return self.post("sign-in", fields | wrong)

    def api(self, method, path, body=None, **headers):
        usual = {"Authorization": self.token and f"Bearer {self.token}", "Origin": None}
        body = json.dumps(body) if isinstance(body, dict) else body
        return self.send(method, f"/api/v1/{quote(path)}", body, **usual | headers)

    def find(self, query, **keys):
        keys = {name.rstrip("_"): value for name, value in keys.items()}
        reply = self.api("POST", "find", {"query": query, **keys})
        assert reply.status == 200, reply.body
        return json.loads(reply.body)


class Office:
    def __init__(self, site, address, trusted, clock, visits):
        self.site, self.address, self.trusted, self.clock = site, address, trusted, clock
        self.admin, self.visits = site.client(), visits
        self._numbers = count()

    def guest(self):
        return Guest(self.address, self.trusted, self.clock.code)

    def unused(self, stem):
        return f"{stem}{next(self._numbers)}"

    def person(self, roles, *folders):
        """Signed in, and with a token too."""
        name = self.unused("person")
        guest = self.guest().accept(self.admin.invite(name, roles.split("+"), folders).link)
        guest.token = self.admin.add_token(name).secret
        return guest

    def desk_of(self, guest):
        return self.visits.of_cookie(guest.cookies[pages.COOKIE]).desk


@contextmanager
def running_office(home):
    """In this process, with its services."""
    with sign_in_clock() as clock, closing(Site(home).start()) as site:
        session = site.session(site.add_user("desk", "office"))
        certificate.keep(own := home / "tls", ["127.0.0.1"])
        (trusted := home / "office.pem").write_bytes(certificate.public_part(own))
        tls, visits = certificate.context_of(own, own), Visits(session, verify=False)
        with (
            patch.object(server, "Visits", return_value=visits),
            server.serving(session, Addresses.of("127.0.0.1:0"), tls, threads=32) as address,
        ):
            yield Office(site, address, trusted, clock, visits)


@contextmanager
def office_of(p3, *flags, **options):
    """The address that `p3 office` prints, which must be all that it prints."""
    command = [*p3, "office", "--listen", "127.0.0.1:0", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()
        assert (process.stdout.read(), process.wait(60)) == ("", 0)
