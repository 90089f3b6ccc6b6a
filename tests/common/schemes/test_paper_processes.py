"""The paper scheme's worker processes and its Charm engine."""

import importlib.util
import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from gmpy2 import mpz

from p3_common.errors import CancelledError, InputError, UnavailableError
from p3_common.schemes.paper import PaperScheme, indexing, workers
from p3_common.schemes.paper.charm_engine import charm_pairing
from p3_common.schemes.paper.curve import Group
from p3_common.schemes.paper.engines import ENGINE_SETTING
from tests.common.schemes.model import Segment, phrase, scan
from tests.common.schemes.test_paper_algebra import VECTORS

ROOT = Path(__file__).parents[3]
HAS_CHARM = importlib.util.find_spec("charm") is not None


@pytest.fixture(scope="module")
def segment():
    scheme = PaperScheme()
    return Segment.build(scheme, scheme.key_gen({"tau": "64", "eta": "2"}), ["a b", "b a"])


@pytest.fixture
def eager_pool(monkeypatch):
    monkeypatch.setattr(workers, "cores", lambda: 2)
    monkeypatch.setattr(workers, "_WORTH_STARTING_SECONDS", 0)
    monkeypatch.setattr(workers, "_WORTH_SHARING_SECONDS", 0)


def test_workers_build_and_search_an_index_of_several_batches(segment, eager_pool, monkeypatch):
    monkeypatch.setattr(indexing, "_JOB_BYTES", 100)
    documents = [f"a x{n} " * 10 + ("a b" if n % 3 else "b x") for n in range(40)]
    built = Segment.build(segment.scheme, segment.master, documents)
    assert built.search(phrase("a b")) == scan(built.documents, phrase("a b")) != []
    assert multiprocessing.active_children()


def test_a_checkpoint_ends_the_wait_for_workers(eager_pool):
    calls = []

    def cancel_soon():
        calls.append(None)
        if len(calls) == 3:
            raise CancelledError("The caller went away.")

    with pytest.raises(CancelledError):
        workers.run_all(time.sleep, [0.3], 2, cancel_soon)


def test_a_lost_worker_is_reported_and_replaced(eager_pool):
    with pytest.raises(UnavailableError):
        workers.run_all(os._exit, [1], 2)
    assert workers.run_all(abs, [-1, -2], 2) == [1, 2]


def test_small_jobs_and_daemons_work_inline(monkeypatch):
    assert workers.workers_for(0.01) == 1
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert workers.workers_for(1000) == 1


def test_workers_exit_when_their_parent_is_killed():
    program = (
        "import multiprocessing, sys; from p3_common.schemes.paper.workers import run_all\n"
        "run_all(abs, [1], 2)\n"
        "print(*(child.pid for child in multiprocessing.active_children()), flush=True)\n"
        "sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as parent:
        children = parent.stdout.readline().split()
        parent.kill()
        # The workers share the pipe, so it ends only when they have.
        assert parent.communicate(timeout=30)[0] == b""
    assert children


def test_an_unknown_engine_is_refused(segment, monkeypatch):
    monkeypatch.setenv(ENGINE_SETTING, "abacus")
    with pytest.raises(InputError, match="gmpy2 or charm"):
        segment.search(phrase("a b"))


@pytest.mark.skipif(HAS_CHARM, reason="Charm is installed")
def test_a_missing_charm_is_explained(segment, monkeypatch):
    monkeypatch.setenv(ENGINE_SETTING, "charm")
    with pytest.raises(InputError, match="Install PBC"):
        segment.search(phrase("a b"))


@pytest.mark.skipif(not HAS_CHARM, reason="Charm is not installed")
@pytest.mark.parametrize("vector", VECTORS, ids=lambda vector: f"tau={vector['tau']}")
def test_charm_gives_the_same_values(vector):
    group = Group(int(vector["p"], 16) * int(vector["q"], 16), vector["cofactor"])
    for case in vector["cases"]:
        a, b, value = (tuple(mpz(n, 16) for n in case[name]) for name in ("a", "b", "pairing"))
        assert charm_pairing(group, b)(a) == value, case["name"]


@pytest.mark.skipif(not HAS_CHARM, reason="Charm is not installed")
def test_charm_searches_under_several_keys_and_exits_cleanly(monkeypatch):
    monkeypatch.setenv(ENGINE_SETTING, "charm")
    program = """
import sys
from p3_common.schemes.paper import PaperScheme
from tests.schemes.model import Segment, phrase
scheme = PaperScheme()
keys = [scheme.key_gen({"tau": tau}) for tau in ("128", "64", "128")]
segments = [Segment.build(scheme, key, ["b a", "a b"]) for key in keys]
print(*(segment.search(phrase("a b")) for segment in segments * 2), "charm" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "[1] " * 6 + "True\n"), done.stderr
