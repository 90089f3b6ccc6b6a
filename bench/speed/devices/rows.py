"""Adding records with fields beside the release, and the memory of getting them back."""

import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

from bench import release
from bench.speed import tables
from bench.stack import Stack, running

_LINES_A_SAMPLE = 500
_NOTES = ("resting quietly", "lead came off", "walking in the corridor", "asleep")


def measure(count: int, release_folder: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = _written(Path(folder), count)
        with running(**release.settings(release_folder)) as stack:
            before, _ = stack.add(path)
        with running() as stack:
            seconds, _ = stack.add(path)
            peaks = _peaks(stack, count)
    header = [f"{release.COMMIT}, s", "This version, s", "Ratio"]
    tables.show(f"Adding {count:,} records", header, [[before, seconds, seconds / before]])
    header = [f"Fifth {place + 1}" for place in range(len(peaks))]
    tables.show(f"The client's peak in `--records` of {count:,} matches, MiB", header, [peaks])


def _written(folder: Path, count: int) -> Path:
    chooser, path = random.Random(0), folder / "vitals.jsonl"
    with path.open("w") as file:
        for number in range(count):
            vitals = {"hr": chooser.randint(40, 180), "temp": chooser.randint(350, 410) / 10}
            record = {"ts": 1423137600 + number, "bed": f"B{number % 50}", "vitals": vitals}
            print(json.dumps(record | {"note": chooser.choice(_NOTES)}), file=file)
    return path


def _peaks(stack: Stack, count: int) -> list[float]:
    command = [sys.executable, "-m", "p3_client", "find", "vitals.hr>0", "--records"]
    peaks, lines = [0.0] * 5, 0
    with subprocess.Popen(command, env=stack.environment, stdout=subprocess.PIPE) as finding:
        process = psutil.Process(finding.pid)
        for lines, _ in enumerate(finding.stdout or (), 1):
            if lines % _LINES_A_SAMPLE == 1:
                fifth = min(5 * lines // count, 4)
                peaks[fifth] = max(peaks[fifth], process.memory_info().rss / (1 << 20))
    tables.require_right(abs(lines - count), "in --records")
    return peaks
