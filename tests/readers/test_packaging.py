"""A reader is imported when a file needs it, so an install that lacks one would start well."""

import tomllib
from pathlib import Path

from pathspec import GitIgnoreSpec
from setuptools import find_namespace_packages

ROOT = Path(__file__).parents[2]


def test_every_reader_goes_into_the_wheel_and_the_images():
    find = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    packaged = {
        package
        for folder in find["find"]["where"]
        for package in find_namespace_packages(ROOT / folder, include=find["find"]["include"])
    }
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    assert "!readers/p3_readers" in rules
    later = GitIgnoreSpec.from_lines(rules[rules.index("!readers/p3_readers") + 1 :])
    for module in (ROOT / "readers").rglob("*.py"):
        assert ".".join(module.parent.relative_to(ROOT / "readers").parts) in packaged
        assert not later.match_file(module.relative_to(ROOT))
