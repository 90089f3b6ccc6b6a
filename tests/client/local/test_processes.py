"""The three roles as separate processes."""

import json
import signal
import socket
import subprocess
import sys
import urllib.request

import pytest

from p3_common.kernel import kernel_path
from tests.stack import found

pytestmark = pytest.mark.slow


def test_documents_outlive_restarts_and_kills(stack):
    stack.p3("add", "-", "--name", "note.txt", stdin=b"suspected heart attack")
    before = stack.status()
    assert (before["scheme"], before["documents"], before["words"]) == ("hardened", 1, 3)
    assert before["kernel_path"] == {"owner": kernel_path(), "cloud": kernel_path()}
    assert before["segments"] == 1 and before["index_bytes"] > 3 * 48

    with stack.client() as client:
        stack.kill("cloud")
        stack.up()
        assert stack.pid("owner") == before["pids"]["owner"]
        assert stack.pid("cloud") != before["pids"]["cloud"]
        assert found(client, "heart attack") == ["note.txt"]

        for service in ("owner", "cloud"):
            stack.kill(service, signal.SIGTERM)
        stack.up()
        assert client.get("note.txt") == b"suspected heart attack"
    for service in ("owner", "cloud"):
        assert "stopped" in [json.loads(line)["event"] for line in stack.log(service).splitlines()]
    open_to_others = [p for p in stack.home.rglob("*") if p.stat().st_mode & 0o077]
    assert open_to_others == []


def test_bad_input_is_a_short_message_and_changes_nothing(stack, make_site, tmp_path):
    stack.p3("add", "-", "--name", "a", stdin=b"heart attack")
    stored = stack.stored()
    (tmp_path / "b").write_text("more")
    stranger = make_site().profile
    ours = json.loads(stack.profile.read_text())["owner"]

    def refused(cause, *arguments, **options):
        done = stack.p3(*arguments, status=2, **options)
        assert cause in done.err and done.err.count("\n") <= 2 and not done.out

    refused("no word", "search", "")
    refused("attached", "search", "*card")
    refused("Missing argument", "search")
    refused("No such file", "add", tmp_path / "b", tmp_path / "absent")
    refused("--name", "add", "-")
    refused("no known encoding", "add", tmp_path / "b", "--encoding", "klingon")
    refused("no document named", "get", "absent")
    refused("nothing was removed", "rm", "a", "absent")
    refused("certificate", "--profile", stranger, "ls", env={"P3_OWNER_ADDRESS": ours})
    refused("another kind of file", "ls", "--profile", tmp_path / "b")
    refused("cannot be changed", "up", "--scheme", "paper")
    assert "Traceback" in stack.p3("get", "absent", "--verbose", status=2).err
    assert stack.stored() == stored

    stack.kill("cloud")
    refused("Cannot reach the cloud", "search", "heart attack")
    refused("Cannot reach the cloud", "add", tmp_path / "b")
    stack.kill("owner")
    refused("Cannot reach the owner", "search", "heart")
    refused("cannot be changed", "up", "--scheme", "paper")
    assert stack.stored() == stored


def test_a_folder_serves_one_process_at_a_time(stack):
    for service in ("owner", "cloud"):
        flags = [f"--{service}-data", stack.home / service, f"--{service}-listen", "127.0.0.1:0"]
        second = subprocess.run(
            [sys.executable, "-m", f"p3_{service}", "serve", *flags],
            capture_output=True,
            text=True,
            timeout=60,
        )
        assert second.returncode == 2 and f"Another {service} is using" in second.stderr


def test_the_paper_scheme_warns_and_works(make_stack):
    stack = make_stack()
    stack.p3("up", "--tau", "128", status=2)
    assert "study" in stack.p3("up", "--scheme", "paper", "--tau", "128", "--eta", "median").err
    stack.p3("add", "-", "--name", "a", stdin=b"heart attack")
    assert stack.p3("search", "-l", "heart", "attack").out == "a\n"
    assert "study" in stack.p3("status").err
    assert "cannot be changed" in stack.p3("up", "--tau", "256", status=2).err


def test_metrics_count_requests_pairings_segments_and_bytes(make_stack):
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        owner, cloud = (f"127.0.0.1:{listener.getsockname()[1]}" for listener in (a, b))
    stack = make_stack(owner_metrics=owner, cloud_metrics=cloud).up()
    with stack.client() as client:
        client.add("a", b"heart attack")
        assert found(client, "heart attack") == ["a"]

    def scrape(address):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        lines = opener.open(f"http://{address}/metrics", timeout=10).read().decode().splitlines()
        pairs = (line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
        return {name: float(value) for name, value in pairs}

    assert scrape(owner)['p3_requests_total{method="IssueTrapdoor",outcome="ok"}'] == 1
    assert scrape(owner)['p3_request_seconds_count{method="IssueTrapdoor"}'] == 1
    figures = scrape(cloud)
    assert figures["p3_pairings_total"] >= 2 and figures["p3_segments"] == 1
    assert figures["p3_stored_bytes"] == stack.status()["stored_bytes"]


def test_the_client_is_thin():
    code = "import sys, p3_client.cli; from p3_client import *; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "p3_client.client" in loaded
    assert not loaded & {"numpy", "p3_common._kernel", "py_arkworks_bls12381", "gmpy2"}
