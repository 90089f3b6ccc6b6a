"""The trusted side: an owner and a client, which search through a cloud whose calls are taped."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

from bench.leakage import tapped_cloud
from bench.leakage.tapped_cloud import Call
from p3_client import Client, Hit
from p3_client.connection.session import Session
from p3_common import schemes
from p3_common.identity.credentials import Profile
from p3_common.schemes.base import MasterKey
from p3_common.system import files
from p3_common.text.terms import Phrase
from p3_common.wire.cloud_pb2 import SearchRequest
from p3_common.wire.owner_pb2 import TrapdoorRequest
from p3_owner import provisioning
from p3_owner.collection.versions.rows import Place
from p3_owner.search.issuing import Trapdoors
from p3_owner.service import OwnerService
from p3_owner.settings import Settings

PAGE = 10


@dataclass
class Searcher:
    """A cloud learns no less from a trapdoor if its user wants one match, so most ask for one."""

    owner: OwnerService
    session: Session
    tape: Path

    def add(self, paths: Sequence[Path]) -> list[Place]:
        Client(self.session).add_many((f"{n}.txt", p.read_bytes()) for n, p in enumerate(paths))
        snapshot = self.owner.collection.snapshot()
        found = list(filter(None, (snapshot.versions.find(f"{n}.txt") for n in range(len(paths)))))
        if len(found) != len(paths):
            raise SystemExit("Some files could not be stored. Give a folder of text files.")
        return [(row.segment, row.number) for row in snapshot.rows(found)]

    @contextmanager
    def taping(self) -> Iterator[list[Call]]:
        """At its end the list has the calls that the cloud got meanwhile."""
        start, calls = self.tape.stat().st_size, list[Call]()
        yield calls
        calls += tapped_cloud.calls_in(self.tape, start, self.tape.stat().st_size)

    def first_page(self, text: str, **options: Any) -> None:
        results = Client(self.session).search(text, sort="relevance", limit=PAGE, **options)
        Hit.fetch_all(_found(list(results), text))

    def first_match(self, text: str, **options: Any) -> None:
        _found(list(Client(self.session).search(text, limit=1, **options)), text)

    def as_released(self, text: str, **options: Any) -> None:
        """The two calls of release bf471ea, to an owner that spells out no gap, as that one's."""
        asked = TrapdoorRequest(phrase=text, **options)
        with patch.object(Trapdoors, "_with_gaps", return_value=[]):
            issued = self.session.ask(lambda owner: owner.IssueTrapdoor(asked, timeout=60))
        search = SearchRequest(trapdoor=issued.trapdoor, limit=1)
        replies = self.session.cloud.call(lambda link: list(link.stub.Search(search, timeout=600)))
        _found([each for reply in replies for each in reply.matches], text)


@contextmanager
def noting_spellings() -> Iterator[dict[bytes, Phrase]]:
    """What each trapdoor stands for, by which the guesses at single spellings are marked."""
    scheme = schemes.load("hardened")
    generate, meant = scheme.trapdoor_gen, dict[bytes, Phrase]()

    def trapdoor_gen(master: MasterKey, ids: Sequence[bytes], phrase: Phrase) -> list[bytes]:
        trapdoors = generate(master, ids, phrase)
        meant.update(dict.fromkeys(trapdoors, phrase))
        return trapdoors

    with patch.object(scheme, "trapdoor_gen", trapdoor_gen):
        yield meant


@contextmanager
def searching(home: Path, cloud_folder: Path) -> Iterator[Searcher]:
    bundle, profile = tapped_cloud.settings_in(cloud_folder).bundle_path, home / "admin.profile"
    settings = Settings(
        owner_data=home / "owner",
        owner_listen="127.0.0.1:0",
        write_bundle=bundle,
        write_profile=profile,
        merge_after=0,
    )
    files.make_private_folder(settings.owner_data)
    provisioning.keep_bundle(provisioning.open_keys(settings, None).keyring, settings, bundle)
    command = [sys.executable, "-m", tapped_cloud.__name__, str(cloud_folder), str(home / "tape")]
    root, pipe = Path(__file__).parents[2], subprocess.PIPE
    with ExitStack() as stack:
        cloud = stack.enter_context(subprocess.Popen(command, cwd=root, stdin=pipe, stdout=pipe))
        assert cloud.stdout
        if not (address := cloud.stdout.readline().decode().strip()):
            raise SystemExit("The cloud did not start.")
        owner = stack.enter_context(closing(OwnerService(replace(settings, cloud=(address,)))))
        profile.write_bytes(replace(Profile.read(profile), owner=owner.address).encode())
        yield Searcher(owner, stack.enter_context(closing(Session(profile))), home / "tape")


def _found(matches: list[Any], text: str) -> list[Any]:
    if not matches:
        raise SystemExit(f"{text!r} is stored, and was not found.")
    return matches
