"""Under which name an upload is stored, and whether it is left out because it was filed away."""

import itertools
import posixpath
import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from p3_common.wire import owner_pb2 as wire
from p3_owner.collection import names
from p3_owner.intake.departures import Departures
from p3_owner.intake.options import Intake
from p3_owner.intake.parsing.parsers import Parsed


class Place(NamedTuple):
    name: str
    is_departed: bool = False
    """The same file was moved away from this name, or purged."""
    is_stored: bool = False
    """Set only if both are to be kept: the name has these very bytes."""


class Placing:
    def __init__(self, intake: Intake, asked: wire.ReadOptions) -> None:
        self.departures = Departures(intake)
        self.again, self.keeps_both = asked.again, asked.keep_both
        self._intake, self._options = intake, intake.options(asked)
        self._versions = intake.collection.versions

    def of(self, name: str, sha256: bytes, parsed: Parsed | None = None) -> Place:
        """Without `parsed`, a stored copy is known only by its fingerprint."""
        key = self.departures.upload_key(sha256)
        if not self.keeps_both:
            return Place(name, not self.again and bool(self.departures.of_file(name, key)))

        @cache
        def digests() -> set[bytes]:
            drafts = parsed.drafts() if parsed else ()
            return {self._intake.keyed(draft).about.digest for draft in drafts}

        stem, suffix = _split(name)
        free, last = "", self._last_number(stem, suffix)
        for number in itertools.count(1):
            each = f"{stem} ({number}){suffix}" if number > 1 else name
            departed = self.departures.contents_of(each)
            is_taken = self._versions.last_in_file(each) or self._versions.find(each)
            if is_taken and self._holds(each, sha256, digests):
                return Place(each, is_stored=True)
            if key in departed and not self.again:
                return Place(each, is_departed=True)
            free = free or ("" if is_taken else each)
            if number >= last and not (is_taken or departed):
                break
        return Place(free)

    def known(self, name: str, sha256: bytes) -> tuple[int, Place]:
        """Before it is parsed: how many documents it is stored as, if it is unchanged."""
        if count := self._intake.stored_unchanged(name, sha256, self._options):
            return count, Place(name)
        place = self.of(name, sha256)
        if place.is_stored:
            count = self._intake.stored_unchanged(place.name, sha256, self._options)
        return count, place

    def _last_number(self, stem: str, suffix: str) -> int:
        """A copy may lie beyond a gap."""
        copy = re.compile(rf"{re.escape(stem)} \((\d{{1,4}})\){re.escape(suffix)}")
        copies = map(copy.fullmatch, self._versions.files_from(f"{stem} ("))
        return max((int(each[1]) for each in copies if each), default=1)

    def _holds(self, file: str, sha256: bytes, digests: Callable[[], set[bytes]]) -> bool:
        if self._intake.has_original(file, sha256, self._options):
            return True
        if parts := names.whole_version(self._versions.parts(file)):
            return names.digest_of_part(parts[0]) == self.departures.upload_key(sha256)
        stored = self._versions.in_file(file)
        is_file = bool((last := self._versions.last_in_file(file)) and not last.append_key)
        return is_file and all(version.about.digest in digests() for version in stored)


def _split(name: str) -> tuple[str, str]:
    stem, suffix = posixpath.splitext(name)
    return (stem[:-4], stem[-4:] + suffix) if stem.lower().endswith(".tar") else (stem, suffix)
