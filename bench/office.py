"""Times the office server against the Python client, and watches its memory under a large file."""

import hashlib
import http.client
import json
import random
import ssl
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

import click
import lxml.html
import psutil
import pyotp

from bench import questions
from bench.speed import tables
from bench.speed.timing import percentile
from bench.stack import MIB, Stack, running
from p3_client import Client, Hit

_HITS = 10
_PASSWORD = "a benchmark's password"

Search = Callable[[str], int | None]
"""Gives the total, if it is told one."""


class Browser:
    """One person's connection, which is kept open."""

    def __init__(self, address: str, trusted: Path, token: str) -> None:
        context = ssl.create_default_context(cafile=trusted)
        self._connection = http.client.HTTPSConnection(urlsplit(address).netloc, context=context)
        self._headers = {"Origin": address, "Authorization": f"Bearer {token}"}
        self._box = ""

    def send(self, method: str, path: str, body: Any = None) -> http.client.HTTPResponse:
        form = {"Content-Type": "application/x-www-form-urlencoded"}
        self._connection.request(method, path, body, self._headers | form)
        reply = self._connection.getresponse()
        if cookie := reply.headers["Set-Cookie"]:
            self._headers["Cookie"] = cookie.partition(";")[0]
        if reply.status == 303:
            reply.read()
            return self.send("GET", reply.headers["Location"])
        if reply.status != 200:
            raise SystemExit(f"The office server answered {reply.status} to a {method}.")
        return reply

    def accept(self, path: str) -> None:
        key = lxml.html.parse(self.send("GET", path)).getroot().get_element_by_id("key").text
        fields = {"password": _PASSWORD, "again": _PASSWORD, "code": pyotp.TOTP(key or "").now()}
        home = lxml.html.parse(self.send("POST", path, urlencode(fields))).getroot()
        self._box = home.get_element_by_id("phrase").attrib["name"]
        self.close()

    def by_api(self, query: str) -> int:
        body = json.dumps({"query": query, "limit": _HITS})
        return int(json.load(self.send("POST", "/api/v1/find", body))["total"])

    def by_page(self, query: str) -> None:
        page = self.send("POST", "/search", urlencode({self._box: query})).read()
        tables.require_right(b"<mark" not in page, "on the page")

    def close(self) -> None:
        self._connection.close()


def _by_client(client: Client, query: str) -> int:
    results = client.find(query, limit=_HITS)
    Hit.fetch_all(hits := list(results))
    for hit in hits:
        hit.snippets()
    return results.total


@click.command(help=__doc__)
@questions.corpus_argument
@click.option("--users", default=50, show_default=True)
@click.option("--rounds", default=10, show_default=True, help="Searches of each user.")
@click.option("--megabytes", default=200, show_default=True, help="Of the large file.")
def main(corpus: Path, users: int, rounds: int, megabytes: int) -> None:
    with running() as stack, _office(stack) as (address, server), ExitStack() as opened:
        stack.p3("add", corpus)
        admin, trusted = opened.enter_context(stack.client()), stack.home / "office.pem"
        clients, browsers = [], []
        for name in (f"user{number}" for number in range(users)):
            admin.add_user(name, ["reader", "writer"], stack.home / f"{name}.profile")
            clients.append(opened.enter_context(stack.client(name)))
            browser = Browser(address, trusted, admin.add_token(name).secret)
            browsers.append(opened.enter_context(closing(browser)))
            browser.accept(admin.invite(name).path)
        totals = _queries(admin, corpus)
        ways: dict[str, Sequence[Search]] = {
            "The Python client": [partial(_by_client, each) for each in clients],
            "The API": [each.by_api for each in browsers],
            "The page": [each.by_page for each in browsers],
        }
        times = {way: _at_once(searches, totals, rounds) for way, searches in ways.items()}
        medians = {way: statistics.median(ms) for way, ms in times.items()}
        base = medians["The Python client"]
        tables.show(
            f"{users} users who search at once, each for {_HITS} hits with their snippets",
            ["Through", "Searches", "Median, ms", "95th percentile, ms", "Against the client"],
            [
                [w, len(t), medians[w], percentile(t, 95), medians[w] / base]
                for w, t in times.items()
            ],
        )
        browsers[0].close()
        _large_file(browsers[0], server, megabytes)


def _queries(admin: Client, corpus: Path) -> dict[str, int]:
    """Words and phrases from the corpus, with their totals."""
    chance, totals = random.Random(1), {}
    for path in chance.choices(questions.documents_in(corpus), k=60):
        words = path.read_text(errors="replace").split()
        start = chance.randrange(len(words) or 1)
        if (some := words[start : start + 2]) and all(map(str.isalpha, some)):
            query = chance.choice(["{}", '"{}"']).format(" ".join(some).lower())
            totals[query] = admin.find(query, limit=0).total
    return {query: total for query, total in totals.items() if total}


def _at_once(searches: Sequence[Search], totals: dict[str, int], rounds: int) -> list[float]:
    start = threading.Barrier(len(searches))

    def work(number: int) -> list[float]:
        times = []
        start.wait()
        for query in random.Random(number).choices(list(totals), k=1 + rounds):
            started = time.perf_counter()
            total = searches[number](query)
            times.append(1000 * (time.perf_counter() - started))
            tables.require_right(total not in (None, totals[query]), "under load")
        return times[1:]  # The first also connects.

    with ThreadPoolExecutor(len(searches)) as pool:
        return [each for own in pool.map(work, range(len(searches))) for each in own]


def _large_file(browser: Browser, server: psutil.Process, megabytes: int) -> None:
    path, sent = "/api/v1/documents/large.txt", hashlib.sha256()

    def chunks() -> Iterator[bytes]:
        for number in range(megabytes):
            sent.update(chunk := (b"part %d\n" % number).ljust(1_000_000))
            yield chunk

    def upload() -> None:
        browser.send("PUT", path, chunks()).read()

    def download() -> None:
        got = hashlib.file_digest(browser.send("GET", path), "sha256")
        tables.require_right(got.digest() != sent.digest(), "in the download")

    rows = []
    with ThreadPoolExecutor(1) as pool:
        for name, transfer in ("Upload", upload), ("Download", download):
            before = peak = server.memory_info().rss
            started, done = time.perf_counter(), pool.submit(transfer)
            while not done.done():
                peak = max(peak, server.memory_info().rss)
                time.sleep(0.02)
            done.result()
            rows.append([name, time.perf_counter() - started, before / MIB, (peak - before) / MIB])
    header = ["Direction", "Seconds", "The server's memory before, MiB", "Its greatest rise, MiB"]
    tables.show(f"A file of {megabytes} MB through the API", header, rows)


@contextmanager
def _office(stack: Stack) -> Iterator[tuple[str, psutil.Process]]:
    profile = stack.home / "office.profile"
    stack.p3("user", "add", "office", "--role", "office", "-o", profile)
    command = [sys.executable, "-m", "p3_client", "office", "--listen=127.0.0.1:0"]
    command += [f"--profile={profile}", f"--save-certificate={stack.home / 'office.pem'}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().strip() if process.stdout else ""
            yield address, psutil.Process(process.pid)
        finally:
            process.terminate()


if __name__ == "__main__":
    main()
