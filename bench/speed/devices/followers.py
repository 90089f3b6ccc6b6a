"""How soon `p3 find --follow` prints an alarm, beside the devices."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from json import loads

from bench.speed import tables
from bench.speed.devices import senders
from bench.speed.timing import percentile
from bench.stack import Stack, running

FOLLOWERS = 20
_QUERIES = ("alarm=true", '"occlusion detected downstream"')
_ALARM_GAP = 0.25
_GRACE_SECONDS = 30


def alone(texts: Iterator[str], seconds: float) -> None:
    with running() as stack, stack.client() as admin:
        senders.enrol(stack, admin)
        measure(stack, texts, seconds)


def measure(stack: Stack, texts: Iterator[str], seconds: float) -> None:
    """Alarms are made on a fixed schedule, and each is sent in a call of its own."""
    count = round(seconds / _ALARM_GAP)
    with ThreadPoolExecutor(2 * FOLLOWERS) as pool, ExitStack() as ending:
        followers = [_started(stack, _QUERIES[n % 2], count, ending) for n in range(FOLLOWERS)]
        printed = [pool.submit(_printed, each) for each in followers]
        device = ending.enter_context(stack.client("bed0"))
        with senders.sending(stack, texts, senders.RATE, seconds):
            start, sent = time.monotonic(), []
            for number in range(count):
                time.sleep(max(0, start + number * _ALARM_GAP - time.monotonic()))
                alarm = {"alarm": True, "number": number, "what": _QUERIES[1].strip('"')}
                sent.append(pool.submit(device.append, f"{senders.FOLDER}/0/alarms", [alarm]))
            for each in sent:
                each.result()
        wait(printed, _GRACE_SECONDS)
    lines = [each.result() for each in printed]
    wrong = sum(sorted(number for number, _ in own) != list(range(count)) for own in lines)
    tables.require_right(wrong, "to followers")
    delays = [at - start - number * _ALARM_GAP for own in lines for number, at in own]
    tables.show(
        f"{FOLLOWERS} followers of {count} alarms, among {senders.RATE} records a second",
        ["Until printed: median, s", "p99, s", "Longest, s"],
        [[statistics.median(delays), percentile(delays, 99), max(delays)]],
    )


def _started(stack: Stack, query: str, count: int, ending: ExitStack) -> subprocess.Popen[str]:
    command = [sys.executable, "-m", "p3_client", "find", query, "--follow", "--records"]
    pipe = subprocess.PIPE
    process = subprocess.Popen(
        [*command, "--limit", str(count)],
        env=stack.environment,
        stdout=pipe,
        stderr=pipe,
        text=True,
    )
    ending.callback(process.wait)
    ending.callback(process.kill)
    if not any(line.startswith("Following") for line in process.stderr or ()):
        raise SystemExit("A follower did not start.")
    return process


def _printed(process: subprocess.Popen[str]) -> list[tuple[int, float]]:
    return [(loads(line)["record"]["number"], time.monotonic()) for line in process.stdout or ()]
