"""The commands fetch a large PDF only to save it, and then once."""

import random

import pytest
from click.testing import CliRunner

from p3_client import cli
from tests.owner.search.test_text_copies import fetched  # noqa: F401
from tests.owner.upkeep.test_backup import restore
from tests.readers.samples import pdf_of

PDF = (
    pdf_of(["A scan of the left ventricle"])
    + b"%"
    + random.Random(1).randbytes(200_000).hex().encode()
)
PDF = PDF + b"\n" + PDF[PDF.rindex(b"startxref") : PDF.rindex(b"%%EOF") + 6]
QUERIES = [
    *(
        ["search", "ventricle"],
        ["search", "left ventricle"],
        ["search", "--literal", "left ventricle"],
    ),
    *(["find", "ventricle"], ["find", '"left ventricle"']),
]


@pytest.fixture
def p3(site):
    def run(*arguments):
        done = CliRunner().invoke(cli.p3, [*map(str, arguments), "--profile", str(site.profile)])
        assert done.exit_code == 0, done.output
        return done.output

    return run


def test_a_snippet_fetches_only_the_text(site, client, p3, fetched, tmp_path):  # noqa: F811
    def require_small_fetches(name):
        for query in QUERIES:
            fetched.clear()
            printed = p3(*query)
            assert name in printed and "scan of the left ventricle" in printed
            assert len(fetched) == 1 and fetched[0] < 2000

    client.add("in/a.pdf", PDF)
    require_small_fetches("in/a.pdf")
    client.move("in", "ward")
    require_small_fetches("ward/a.pdf")
    client.backup(tmp_path / "backup")
    restore(site, tmp_path / "backup", site.export_keys())
    require_small_fetches("ward/a.pdf")


def test_saving_is_one_read(client, p3, fetched, tmp_path):  # noqa: F811
    for number, query in enumerate(QUERIES):
        client.add(name := f"{number}/a.pdf", PDF)
        fetched.clear()
        p3(*query, "--in", number, "--save", tmp_path)
        assert (tmp_path / name).read_bytes() == PDF and len(fetched) == 1
        reads = [each.how for each in client.audit(document=name) if each.action == "read"]
        assert reads == ["downloaded"]
