"""Every link in the manual leads somewhere, and every command and flag in it exists."""

import re
import shlex
from functools import cache
from itertools import pairwise

import click
import pytest

from p3_client.cli import p3
from p3_cloud.cli import cloud
from p3_owner.cli import owner
from tests.manual.pages import DOCS, FENCE, PAGES, ROOT, blocks, sections, transcript

PROGRAMS = {"p3": p3, "p3-owner": owner, "p3-cloud": cloud}
MAKEFILES = "".join(path.read_text() for path in [ROOT / "Makefile", *ROOT.glob("deploy/*.mk")])
TARGETS = set(re.findall(r"(?m)^([a-z][\w-]*):", MAKEFILES))
BENCH_FLAGS = {
    flag
    for path in ROOT.glob("bench/**/*.py")
    for flag in re.findall(r'"(--[\w-]+)"', path.read_text())
}
FLAG = re.compile(r"(?<![\w-])(--[a-z][\w-]*|-[a-z]\b)")
IN_EVERY_COMMAND = {"--help", "-h", "--verbose", "--profile", "--version"}
OF_OTHER_PROGRAMS = {"--pull"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@cache
def flags_by_command():
    found = {}

    def visit(words, command):
        options = [each for each in command.params if isinstance(each, click.Option)]
        found[words] = {flag for each in options for flag in (*each.opts, *each.secondary_opts)}
        for name in command.list_commands(None) if isinstance(command, click.Group) else ():
            visit((*words, name), command.get_command(None, name))

    for name, program in PROGRAMS.items():
        visit((name,), program)
    return found


def is_group(command):
    return any(other[:-1] == command for other in flags_by_command())


def spans(text):
    return re.findall(r"`([^`]+)`", FENCE.sub("", text))


def command_lines(text):
    typed = "".join(blocks(text, "sh")).replace("\\\n", " ").splitlines()
    return [*typed, *(command for command, _ in transcript(text)), *spans(text)]


def calls(line):
    """The words of each of our commands in a line of shell. Brackets mark what is optional."""
    line = re.sub(r"docker compose run .*? user (?=\w)", "p3 ", line)
    line = re.sub(r"docker compose run .*? owner (?=\w)", "p3-owner ", line)
    line = re.sub(
        r"^systemctl .*|^runuser .* -- \S*/", "", line
    )  # Units and accounts share our names.
    if not re.search(r"\b(p3|make)\b", line):
        return
    lexer = shlex.shlex(re.sub(r"[][]", "", line), posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    words = []
    for word in [*lexer, ";"]:
        if set(word) <= set(";|&()<>"):
            if words:
                yield words
            words = []
        elif words or word in (*PROGRAMS, "make"):
            words.append(word)


def faults_of(words):
    if words[0] == "make":
        named = [word for word in words[1:] if re.fullmatch(r"[a-z][\w-]*", word)]
        return [f"make {target}" for target in named if target not in TARGETS]
    known, command, faults = flags_by_command(), (words[0],), []
    for before, word in pairwise(words):
        if FLAG.fullmatch(flag := word.partition("=")[0]):
            if flag not in known[command] | {"-h", "--help"}:
                faults.append(" ".join((*command, flag)))
        elif is_group(command) and before != "--profile" and word.islower():
            if (*command, word) not in known:
                return [" ".join((*command, word))]
            command = (*command, word)
    return faults


def unknown_in(text):
    every_flag = set().union(*flags_by_command().values(), IN_EVERY_COMMAND)
    alone = {flag for span in spans(text) if span.startswith("--") for flag in FLAG.findall(span)}
    faults = [f for line in command_lines(text) for words in calls(line) for f in faults_of(words)]
    return faults + sorted(alone - every_flag - BENCH_FLAGS - OF_OTHER_PROGRAMS)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", FENCE.sub("", page.read_text()))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    prose = re.sub(r"`[^`]+`", "", FENCE.sub("", page.read_text()))
    for link in re.findall(r"\]\((?!https?://)([^)]+)\)", prose):
        path, _, anchor = link.partition("#")
        yield (page.parent / path).resolve() if path else page.resolve(), anchor


@each_page
def test_links_and_anchors_lead_somewhere(page):
    assert not [
        f"{to}#{anchor}"
        for to, anchor in links(page)
        if not to.exists() or (anchor and anchor not in anchors(to))
    ]


@each_page
def test_commands_and_flags_exist(page):
    assert unknown_in(page.read_text()) == []


def test_a_wrong_command_or_flag_is_noticed():
    text = "`p3 user ad`, `p3 ls [--prune]`, `--prunes`\n```sh\n(make tests; p3-cloud copy -x)\n```"
    wrong = ["make tests", "p3-cloud copy -x", "p3 user ad", "p3 ls --prune", "--prunes"]
    assert unknown_in(text) == wrong


def test_the_reference_names_every_command_with_its_flags():
    """A flag must stand in a section that names its command."""
    parts = [" ".join(f"`{s}`" for s in spans(t)) for t in sections(DOCS / "reference.md").values()]
    missing = []
    for command, flags in flags_by_command().items():
        if not is_group(command):
            about = [part for part in parts if re.search(f"`{' '.join(command)}[ `]", part)]
            named = IN_EVERY_COMMAND.union(*map(FLAG.findall, about))
            missing += [(*command, flag) for flag in flags - named] if about else [command]
    assert missing == []


def test_the_index_leads_to_every_page():
    listed = {to for to, _ in links(DOCS / "README.md")} | {(DOCS / "README.md").resolve()}
    assert {page.resolve() for page in DOCS.rglob("*.md")} == listed


@pytest.mark.parametrize("page", ["using/start.md", "using/recipes.md", "running/start.md"])
def test_a_clerk_and_an_admin_meet_no_cryptography(page):
    assert not re.search("trapdoor|pairing|manifest", (DOCS / page).read_text(), re.IGNORECASE)
