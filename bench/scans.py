"""How much of the known text of scans is found, by our reader and by plain Tesseract.

    python -m bench.scans FOLDER

Each image in the folder has its text beside it in a `.txt` file of the same name. The phrases are
all runs of three words within a line of that text. It fails if plain Tesseract finds more.
"""

import argparse
import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from p3_common.text.words import split
from p3_readers import Notice, ReadOptions, read


def ours(image: Path) -> list[str]:
    with image.open("rb") as file:
        items = list(read(image.name, file, ReadOptions()))
    return [part for item in items if not isinstance(item, Notice) for part in item.text.fields()]


def plain(image: Path) -> list[str]:
    command = ["tesseract", str(image), "stdout"]
    one_thread = {**os.environ, "OMP_THREAD_LIMIT": "1"}
    return [
        subprocess.run(command, env=one_thread, capture_output=True, check=True).stdout.decode()
    ]


def runs(texts: list[str], length: int) -> set[tuple[str, ...]]:
    return {
        tuple(words[at : at + length])
        for words in map(split, texts)
        for at in range(len(words) - length + 1)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    images = [
        path
        for path in sorted(parser.parse_args().folder.iterdir())
        if path.suffix != ".txt" and path.with_suffix(".txt").exists()
    ]
    if not images:
        sys.exit("The folder has no image with a .txt file of the same name.")
    readers: dict[str, Callable[[Path], list[str]]] = {"p3search": ours, "Tesseract": plain}
    found: Counter[tuple[str, int]] = Counter()
    seconds = dict.fromkeys(readers, 0.0)
    for image in images:
        lines = image.with_suffix(".txt").read_text(encoding="utf-8").splitlines()
        known = {length: runs(lines, length) for length in (1, 3)}
        counts: Counter[tuple[str, int]] = Counter()
        for name, reader in readers.items():
            start = time.perf_counter()
            texts = reader(image)
            seconds[name] += time.perf_counter() - start
            for length, wanted in known.items():
                counts[name, length] = len(wanted & runs(texts, length))
                counts["known", length] = len(wanted)
        print(
            image.name, *(f"{name} {counts[name, 3]}" for name in ("known", *readers)), flush=True
        )
        found += counts
    print(f"{len(images)} images, {found['known', 1]} words, {found['known', 3]} phrases")
    for name in readers:
        words, phrases = (found[name, length] / found["known", length] for length in (1, 3))
        print(f"{name}: {words:.1%} of words, {phrases:.1%} of phrases, {seconds[name]:.0f} s")
    sys.exit(found["p3search", 3] < found["Tesseract", 3])


if __name__ == "__main__":
    main()
