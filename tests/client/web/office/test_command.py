"""`p3 office` as a process: its flags, its certificate, and the guide's examples."""

import json
import re
import shutil
import ssl
import subprocess
import sys
from pathlib import Path

import pytest
from cryptography import x509

from p3_client import InputError
from p3_client.web.office import certificate
from p3_client.web.office.addresses import Addresses
from tests.client.web.office.running import Guest, office_of
from tests.stack import Stack

ROOT = Path(__file__).parents[4]
P3 = [sys.executable, "-m", "p3_client"]


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """Its owner keeps the server's profile, as under Compose."""
    home = tmp_path_factory.mktemp("stack")
    started = Stack(home, write_office_profile=home / "office.profile").up()
    yield started
    started.down()


def running(stack, *flags):
    return office_of(P3, "--profile", stack.home / "office.profile", *flags, env=stack.env)


def test_its_certificate_is_for_its_names_alone_and_is_kept(tmp_path):
    path = tmp_path / "tls"
    assert certificate.keep(path, ["search.test", "10.0.0.7"])
    assert not certificate.keep(path, ["10.0.0.7", "search.test"])
    public = certificate.public_part(path)
    assert b"PRIVATE" not in public
    (own,) = x509.load_pem_x509_certificates(public)
    own.verify_directly_issued_by(own)
    assert not own.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    names = own.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    assert [str(name.value) for name in names] == ["search.test", "10.0.0.7"]
    assert certificate.keep(path, ["search.test"]) and not path.stat().st_mode & 0o077


@pytest.mark.parametrize(
    "given",
    [("0.0.0.0:1",), ("0.0.0.0:1", ["a.test"], True), ("127.0.0.1:1", ["*.test"]), ("8443",)],
)
def test_addresses_that_cannot_work_are_refused(given):
    with pytest.raises(InputError):
        Addresses.of(*given)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_guide_s_examples(stack, tmp_path):
    guide = (ROOT / "docs/running/office.md").read_text()
    blocks = re.findall(r"```sh\n(.*?)```", guide, re.DOTALL)
    examples = [block for block in blocks if block.startswith("curl")]
    assert len(examples) >= 5
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    with running(stack, "--save-certificate", tmp_path / "office.pem") as address:
        roles = "--role", "reader", "--role", "writer"
        (link,) = stack.p3("user", "add", "ann", *roles, "--invite").out.splitlines()
        assert link.startswith(address)
        variables = {"OFFICE": address, "TOKEN": stack.p3("user", "token", "ann").out.strip()}
        options = {"env": stack.env | variables | {"no_proxy": "*"}, "cwd": tmp_path}
        said = [subprocess.check_output(["sh", "-ec", each], **options) for each in examples]
        added, found, _, appended, removed, described = (json.loads(s or "0") for s in said)
        assert (added["added"], appended["added"], removed["removed"]) == (1, 2, 1)
        assert [hit["name"] for hit in found["hits"]] == ["ward/emergency.txt"]
        note = (ROOT / "examples/notes/01-emergency.txt").read_bytes()
        assert (tmp_path / "copy.txt").read_bytes() == note and described["openapi"]
        assert Guest(address, tmp_path / "office.pem").accept(link).search("pulse").status == 200


@pytest.mark.slow
def test_with_your_own_certificate_or_a_proxy(stack, tmp_path):
    certificate.keep(own := tmp_path / "own.pem", ["127.0.0.1"])
    with running(stack, "--cert-file", own, "--key-file", own) as address:
        assert Guest(address, own).get().path == "/sign-in"
    with running(stack, "--host", "a.test", "--save-certificate", tmp_path / "a.pem") as address:
        assert address.startswith("https://a.test:")
        with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
            Guest(address, tmp_path / "a.pem").get()
    with running(stack, "--behind-proxy", "--host", "search.test") as address:
        assert address.startswith("http://127.0.0.1:")
        link = stack.p3("user", "add", "bob", "--role", "reader", "--invite").out.strip()
        assert link.startswith("https://search.test/invitation/")
        guest = Guest(address, None)
        guest.origin = "https://search.test"
        assert guest.accept(link).get("browse", Host="search.test").status == 200
    assert "profile of its own" in stack.p3("office", status=2).err
    assert (
        "role office may not"
        in stack.p3("ls", "--profile", stack.home / "office.profile", status=2).err
    )
