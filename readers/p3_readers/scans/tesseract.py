"""Runs Tesseract on one image. Pixels and text go through pipes, and never to a disk."""

import os
import re
import resource
import shutil
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from p3_readers.base import ReadOptions

_CPU_SECONDS = 90
"""For one page. It is not the time that passes, because OCR yields to all other work."""
_NICENESS = 10
"""Only Tesseract yields. A parser that did would fall silent on a busy machine, and be ended."""
_BEAT_SECONDS = 1
_LOOK_AGAIN_SECONDS = 30


class Word(NamedTuple):
    text: str
    confidence: float
    """From 0 to 100."""
    line: tuple[str, ...]
    top: int
    bottom: int
    is_spaced: bool = True
    """Whether a space comes before it. In Thai, a letter's marks are words of their own."""


class TesseractError(Exception):
    """It crashed or ran out of time."""


def languages(options: ReadOptions) -> list[str]:
    """Those that are asked for and installed. Without any there is no OCR."""
    if not options.ocr:
        return []
    return [language for language in _asked(options) if language in _installed()]


def lack(options: ReadOptions) -> str | None:
    """A sentence on why there is no OCR, or none in some of the languages."""
    if not options.ocr:
        return "OCR is turned off on the owner."
    if not _installed():
        return "OCR needs Tesseract, which the owner lacks (Debian's package is tesseract-ocr)."
    if missing := [language for language in _asked(options) if language not in _installed()]:
        return f"Tesseract lacks the language data for {', '.join(missing)}."
    return None if _asked(options) else "No language is set for OCR."


def recognise(pgm: bytes, options: ReadOptions) -> list[Word]:
    """The words of an upright image, in reading order."""
    command = ["tesseract", "stdin", "stdout", "-l", "+".join(languages(options))]
    command += ["-c", "tessedit_create_tsv=1", "-c", "tessedit_create_txt=1"]
    output = _run(command, pgm, options.progress.report).decode(errors="replace").split("\n")
    # The table has the places and confidences, and only the plain text has the spaces.
    plain = "\n".join(line for line in output if "\t" not in line)
    words, end = [], 0
    for cells in (line.split("\t") for line in output):
        if len(cells) == 12 and cells[0].isdigit() and (text := cells[11].strip()):
            start = plain.find(text, end)
            top, bottom = int(cells[7]), int(cells[7]) + int(cells[9])
            words.append(Word(text, float(cells[10]), tuple(cells[2:5]), top, bottom, start != end))
            end = end if start < 0 else start + len(text)
    return words


def _run(command: list[str], source: bytes, still_running: Callable[[], None]) -> bytes:
    with (
        subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "OMP_THREAD_LIMIT": "1"},  # Its threads spin, and gain little.
        ) as process,
        ThreadPoolExecutor(1) as thread,
    ):
        try:
            with suppress(AttributeError, OSError):  # Only Linux has prlimit.
                os.setpriority(os.PRIO_PROCESS, process.pid, os.nice(0) + _NICENESS)
                resource.prlimit(process.pid, resource.RLIMIT_CPU, (_CPU_SECONDS, _CPU_SECONDS))
            exchange = thread.submit(process.communicate, source)
            while not wait([exchange], _BEAT_SECONDS).done:
                still_running()
        finally:
            process.kill()
    if process.returncode:
        raise TesseractError
    return exchange.result()[0]


def _asked(options: ReadOptions) -> list[str]:
    return re.findall(r"[^+,\s]+", options.ocr_languages)


def _installed() -> frozenset[str]:
    return _list_languages(shutil.which("tesseract"), time.monotonic() // _LOOK_AGAIN_SECONDS)


@lru_cache(1)
def _list_languages(program: str | None, _period: float) -> frozenset[str]:
    if program is None:
        return frozenset()
    try:
        listing = subprocess.run([program, "--list-langs"], capture_output=True, timeout=20).stdout
    except (OSError, subprocess.TimeoutExpired):
        return frozenset()
    return frozenset(listing.decode(errors="replace").splitlines()[1:])
