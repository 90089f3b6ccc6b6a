"""The paper scheme's worker processes and its Charm engine."""

import importlib.util
import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from p3_common.errors import CancelledError, InputError, UnavailableError
from p3_common.schemes.paper import PaperScheme, indexing, workers
from p3_common.schemes.paper.engines import ENGINE_SETTING
from tests.schemes.model import Segment, phrase, scan

ROOT = Path(__file__).parents[2]
HAS_CHARM = importlib.util.find_spec("charm") is not None


@pytest.fixture(scope="module")
def segment():
    scheme = PaperScheme()
    return Segment.build(scheme, scheme.key_gen({"tau": "64", "eta": "2"}), ["a b", "b a"])


@pytest.fixture
def eager_pool(monkeypatch):
    monkeypatch.setattr(workers, "_cores", lambda: 2)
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


def in_a_process_with_charm(program):
    """Charm holds one group a process, so each test needs its own."""
    environment = {**os.environ, ENGINE_SETTING: "charm"}
    command = [sys.executable, "-c", program]
    return subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)


@pytest.mark.skipif(not HAS_CHARM, reason="Charm is not installed")
@pytest.mark.parametrize("tau", [128, 1024])
def test_charm_gives_the_values_of_gmpy2(tau):
    done = in_a_process_with_charm(f"""
from p3_common.schemes.paper.bgn import BgnKey
from p3_common.schemes.paper.charm_engine import charm_pairing
from p3_common.schemes.paper.pairing import FixedPairing
key = BgnKey.generate({tau})
psi = key.dispersal_factor()
theirs, ours = charm_pairing(key.group, psi), FixedPairing(key.group, psi)
print([theirs(point) == ours(point) for point in (key.g, key.h, key.encrypt(7))])
""")
    assert (done.returncode, done.stdout) == (0, "[True, True, True]\n"), done.stderr


@pytest.mark.skipif(not HAS_CHARM, reason="Charm is not installed")
def test_charm_searches_and_survives_a_second_key():
    done = in_a_process_with_charm("""
from p3_common.schemes.paper import PaperScheme
from tests.schemes.model import Segment, phrase
scheme = PaperScheme()
for _ in range(2):
    segment = Segment.build(scheme, scheme.key_gen({"tau": "128"}), ["b a", "a b"])
    print(segment.search(phrase("a b")))
""")
    assert (done.returncode, done.stdout) == (0, "[1]\n[1]\n"), done.stderr
    assert done.stderr.count("Charm holds one group") == 1
