"""Remembers what was moved or purged, so that the next add of its folder does not bring it back.

Each memory is an empty, hidden document, and so outlives merges, backups and recoveries. Its name
is three keyed digests: of the file's name, of its content or a record's, and of where that went.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from p3_common.formats.contents import Content
from p3_common.text.packed_words import Words
from p3_common.text.searchable import Text
from p3_owner.collection import names
from p3_owner.collection.drafts import Draft
from p3_owner.collection.versions.rows import About
from p3_owner.intake.updates import Update
from p3_owner.parts import Parts

_KEY_SIZE = 16
NO_CONTENT = "-"
"""For a memory that only tells where a file went."""
UNDER_WAY = "~"
"""In place of a content, while a file of many documents is partly moved."""

_EMPTY = Draft.of("", names.DEPARTED, Content(b"", Text("")), Words(b"", 0))


class Departure(NamedTuple):
    file: str
    content: str
    went: str

    @property
    def name(self) -> str:
        return names.of_departure(*self)


class Departures:
    def __init__(self, parts: Parts) -> None:
        self._keyring = parts.keys.keyring
        self._versions = parts.collection.versions
        self._empty = _EMPTY.keyed(self._keyring.digest)

    def file_key(self, file: str) -> str:
        return self._key(b"departed file", file.encode())

    def purge_key(self, asked: str) -> str:
        """Where everything went that was purged by this name."""
        return self._key(b"purge", asked.encode())

    def upload_key(self, sha256: bytes) -> str:
        """The name of a record file's part has the same."""
        return self._key(sha256)

    def content_key(self, about: About, content: bytes | None) -> str:
        """Of the file that a document or part is, or of a record, whatever its number."""
        if names.is_part(about.name):
            return names.digest_of_part(about.name)
        if about.append_key:
            return about.append_key.hex()
        if content is None:
            return NO_CONTENT
        digest = hashlib.sha256(Content.decode(content).original).digest()
        return self.upload_key(digest) if about.name == about.file else self._key(b"record", digest)

    def of_file(self, file: str, content: str = "") -> list[Departure]:
        return list(self._starting(self.file_key(file), content))

    def contents_of(self, *files: str) -> set[str]:
        return {each.content for file in files for each in self.of_file(file)}

    def leading_to(self, keys: Iterable[str]) -> set[str]:
        """The keys of all files that went to one of these, in however many steps."""
        came_from = defaultdict(set)
        for each in self._starting(""):
            came_from[each.went].add(each.file)
        found: set[str] = set()
        waiting = list(keys)
        while waiting:
            found.update(earlier := came_from.pop(waiting.pop(), ()))
            waiting += earlier
        return found

    def draft(self, departure: Departure, update: Update, append_key: bytes = b"") -> Draft:
        """With a record's `append_key`, a repeated append takes the record for stored."""
        return self._empty.having(name=departure.name, added=update.stamp, append_key=append_key)

    def forgetting(self, file: str, contents: set[str], update: Update) -> Iterator[Draft]:
        """These contents are wanted here again. A purge must still learn where the file went."""
        ended = [each for each in self.of_file(file) if each.content in contents - {NO_CONTENT}]
        update.removals = [*update.removals, *(each.name for each in ended)]
        for each in {each._replace(content=NO_CONTENT) for each in ended}:
            yield self.draft(each, update)

    def _starting(self, *keys: str) -> Iterator[Departure]:
        found = self._versions.names_from(names.of_departure(*keys))
        return (Departure(*names.keys_of_departure(name)) for name in found)

    def _key(self, *inputs: bytes) -> str:
        return self._keyring.digest(*inputs)[:_KEY_SIZE].hex()
