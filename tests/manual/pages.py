"""The manual's pages, and the parts of them that tests read."""

import re
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md")), *sorted(ROOT.glob("deploy/**/*.md"))]
FENCE = re.compile(r"(?ms)^ *```(\w*)\n(.*?)^ *```$")


def blocks(text, *languages):
    return [textwrap.dedent(code) for kind, code in FENCE.findall(text) if kind in languages]


def sections(page):
    """The text under each heading of the second level. What comes before them is under ''."""
    parts = ["", *re.split(r"(?m)^## (.*)\n", page.read_text())]
    return dict(zip(parts[::2], parts[1::2], strict=True))


def transcript(text):
    """Each command of the console blocks, with what it is shown to print."""
    return re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(text, "console")))
