"""How long adding typed PDFs and Word files with logos takes, beside the last release.

    python -m bench.typed_files [--files 200] [--release FOLDER]

It fails if this version takes over 1.25 times as long, or sends any of the files to OCR.
"""

import argparse
import io
import random
import statistics
import sys
import tempfile
from pathlib import Path

import docx
from docx.shared import Pt
from PIL import Image, ImageDraw, ImageFont
from reportlab.lib.utils import ImageReader  # type: ignore[import-untyped]
from reportlab.pdfgen.canvas import Canvas  # type: ignore[import-untyped]

from bench import release, stack
from p3_readers import Notice, ReadOptions, read

MOST_RATIO = 1.25
SENTENCE = "the patient was seen in clinic today and has had a dry cough since last week"
LOGOS = [((300, 300), 60), ((900, 300), 200), ((2000, 400), 480)]
"""In pixels, and the width in points at which it is placed."""


def logo(sender: int, size: tuple[int, int]) -> bytes:
    width, height = size
    image = Image.new("RGB", size, "white")
    pen = ImageDraw.Draw(image)
    pen.ellipse((10, 10, height // 2, height // 2), fill=(20, 90, 100 + sender))
    font = ImageFont.load_default(min(height // 3, width // 10))
    pen.text((10, height // 2), f"Harbour Clinic {sender}", "navy", font)
    image.save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def write_letters(folder: Path, count: int) -> None:
    """Letters of two pages from thirty senders, each with a logo of its own."""
    chance = random.Random(1)
    for number in range(count):
        size, points = LOGOS[number // 2 % len(LOGOS)]
        picture = logo(number // 2 % 30, size)
        lines = [" ".join(chance.choices(SENTENCE.split(), k=14)) for _ in range(70)]
        if number % 2:
            letter = docx.Document()
            letter.add_picture(io.BytesIO(picture), width=Pt(points))
            for line in lines:
                letter.add_paragraph(line)
            letter.save(str(folder / f"{number}.docx"))
            continue
        canvas = Canvas(str(folder / f"{number}.pdf"))
        for page in (lines[:35], lines[35:]):
            height = points * size[1] / size[0]
            canvas.drawImage(ImageReader(io.BytesIO(picture)), 56, 700, points, height)
            for row, line in enumerate(page):
                canvas.drawString(56, 660 - 16 * row, line)
            canvas.showPage()
        canvas.save()


def has_notice(path: Path) -> bool:
    """With OCR off, a picture that it would have read is reported."""
    with path.open("rb") as file:
        return any(
            isinstance(item, Notice) for item in read(path.name, file, ReadOptions(ocr=False))
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=200)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--release", type=Path, default=release.FOLDER)
    arguments = parser.parse_args()
    versions = {"release": release.settings(arguments.release), "this version": {}}
    seconds: dict[str, list[float]] = {name: [] for name in versions}
    with tempfile.TemporaryDirectory() as scratch:
        write_letters(folder := Path(scratch), arguments.files)
        sent = sum(map(has_notice, folder.iterdir()))
        for _ in range(arguments.rounds):
            for name, settings in versions.items():
                with stack.running(**settings) as running:
                    seconds[name].append(running.add(folder)[0])
    before, after = map(statistics.median, seconds.values())
    print(f"{arguments.files} files, {sent} sent to OCR")
    print(f"release {before:.2f} s, this version {after:.2f} s: {after / before:.2f} times")
    sys.exit(bool(sent) or after > MOST_RATIO * before)


if __name__ == "__main__":
    main()
