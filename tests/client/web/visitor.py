"""Visits the page over plain HTTP, as a browser would, or with headers of a test's choosing."""

import http.client
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import quote, urlencode, urljoin, urlsplit

import lxml.html


@dataclass
class Reply:
    path: str
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def all(self, xpath):
        return lxml.html.fromstring(self.body.decode()).xpath(xpath)

    def texts(self, xpath):
        return [" ".join(each.text_content().split()) for each in self.all(xpath)]

    @property
    def text(self):
        return self.texts("//main")[0]

    def link(self, text):
        links = self.all("//main//a") + self.all("//header//a")
        found = [a for a in links if " ".join(a.text_content().split()).endswith(text)]
        return urljoin(self.path, found[0].get("href"))

    def form(self, button):
        (form, *_) = self.all(f"//form[.//button[normalize-space()='{button}']]")
        return form.get("action") or self.path


class Visitor:
    def __init__(self, address):
        parts = urlsplit(address)
        self.port, self.origin = parts.port, f"http://{parts.netloc}"
        self.key_path = f"/?{parts.query}"
        self.cookie = None
        self.paths = []
        self.entrance = self.send("GET", self.key_path)
        self.cookie = self.entrance.headers["Set-Cookie"].partition(";")[0]
        self.root = self.entrance.headers["Location"]

    def connection(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)

    def send(self, method, path, body=None, **headers):
        """One request. A header that is None is left out."""
        usual = {"Cookie": self.cookie, "Origin": self.origin if method == "POST" else None}
        given = usual | {name.replace("_", "-"): value for name, value in headers.items()}
        connection = self.connection()
        try:
            connection.request(method, path, body, {k: v for k, v in given.items() if v})
            response = connection.getresponse()
            self.paths.append(path)
            return Reply(path, response.status, response.headers, response.read())
        finally:
            connection.close()

    def get(self, path="", **headers):
        return self._followed(self.send("GET", urljoin(self.root, path), **headers))

    def post(self, path, fields=None, **headers):
        headers |= {"Content_Type": "application/x-www-form-urlencoded"}
        body = urlencode(fields or {}, doseq=True)
        return self._followed(self.send("POST", urljoin(self.root, path), body, **headers))

    def search(self, query, **fields):
        fields = {name.rstrip("_"): value for name, value in fields.items()}
        return self.post("search", {"query": query, **fields})

    def ticked(self, reply, names, button):
        """Ticks the boxes of these names, and presses that button."""
        boxes = {
            box.get("aria-label"): box.get("value") for box in reply.all("//input[@name='chosen']")
        }
        (pressed,) = reply.all(f"//button[normalize-space()='{button}']")
        fields = {"chosen": [boxes[f"Tick {name}"] for name in names], "deed": pressed.get("value")}
        return self.post(
            reply.form(button), fields | {"back": reply.all("//*[@name='back']/@value")}
        )

    def follow(self, reply, *links):
        for text in links:
            reply = self.get(reply.link(text))
        return reply

    def browse(self, *links):
        return self.follow(self.get("browse"), *links)

    def upload(self, name, content, **headers):
        path = f"{self.root}add"
        return self.send("POST", path, content, P3_Name=quote(name), P3_Modified="1000", **headers)

    def _followed(self, reply):
        return self.get(reply.headers["Location"]) if reply.status == 303 else reply


@contextmanager
def page_of(p3, **options):
    """A visitor to the `p3 web` of that command."""
    command = [*p3, "web", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield Visitor(process.stdout.readline().strip())
        finally:
            process.terminate()
