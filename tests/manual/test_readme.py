"""The README's commands and the demo work as written."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def run(stack, *command):
    path = f"{Path(sys.executable).parent}:{stack.env['PATH']}"
    env = stack.env | {"PATH": path, "HOME": str(stack.home / "user")}
    done = subprocess.run(command, env=env, cwd=env["HOME"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_readme_s_commands_and_code(make_stack):
    stack = make_stack()
    shutil.copytree(ROOT / "examples" / "notes", stack.home / "user" / "notes")
    readme = (ROOT / "README.md").read_text()
    commands = re.findall(r"(?m)^p3 .*", "".join(re.findall(r"(?s)```sh\n(.*?)```", readme)))
    assert "notes/01-emergency.txt" in run(stack, "sh", "-ec", "\n".join(commands))
    (code,) = re.findall(r"(?s)```python\n(.*?)```", readme)
    assert "suspected heart attack" in run(stack, sys.executable, "-c", code)


def test_the_demo_finds_fewer_notes_by_phrase_than_by_words(make_stack):
    stack = make_stack()
    (stack.home / "user").mkdir()
    _, phrase, words = run(stack, "sh", ROOT / "examples" / "demo.sh").split("$ p3 search")
    assert [len(re.findall(r"(?m)^notes/", part)) for part in (phrase, words)] == [3, 5]
    assert "segments/" in words


def test_links_between_the_docs_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    links = [
        (page, to) for page in pages for to in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text())
    ]
    assert links and not [(page.name, to) for page, to in links if not (page.parent / to).exists()]
