"""Saved searches. Each lies, sealed, with the user who saved it, and so reaches every backup."""

import re
import threading
from collections.abc import Iterable

from p3_common.errors import AccessError, InputError, LimitError, NotFoundError
from p3_common.formats import envelope
from p3_common.formats.framing import Format
from p3_common.identity.credentials import Role
from p3_common.rpc.callers import Caller
from p3_common.text.name_forms import composed
from p3_common.wire.find_pb2 import ListSavedResponse, SavedSearch
from p3_common.wire.owner_pb2 import User
from p3_owner.parts import Parts

MOST_SEARCHES = 200
MOST_BYTES = 64 << 10
"""Both for each user, and again for all that are shared. Every manifest carries them."""

_FORMAT = Format("list of saved searches", b"P3SV", 1)
_NAME = re.compile(r"\w(?:[-\w]{0,62}\w)?")


def key_of(name: str) -> str:
    return composed(name.removeprefix("@")).casefold()


class SavedSearches:
    def __init__(self, parts: Parts) -> None:
        self._users, self._keys = parts.users, parts.keys
        self._changing = threading.Lock()

    def everyones(self) -> list[tuple[User, SavedSearch]]:
        """Each with the user who saved it."""
        return [(user, each) for user in self._users.all() for each in self._opened(user)]

    def listed(self, caller: Caller) -> list[SavedSearch]:
        usable = (each for user, each in self.everyones() if each.shared or user.id == caller.id)
        return sorted(usable, key=lambda each: (key_of(each.name), each.shared))

    def queries(self, caller: Caller) -> dict[str, str]:
        """By `key_of` their names. A user's own hides a shared one."""
        return {key_of(each.name): each.query for each in reversed(self.listed(caller))}

    def add(self, caller: Caller, new: SavedSearch) -> bool:
        """Whether it replaced one."""
        new = SavedSearch(
            name=composed(new.name.removeprefix("@")), query=new.query, shared=new.shared
        )
        if not _NAME.fullmatch(new.name):
            raise InputError(
                "A saved search's name has 1 to 64 letters, digits, `_` or inner `-`. "
                "Choose another."
            )
        if not new.query.strip():
            raise InputError("There is no query to save. Give one after the name.")
        with self._changing:
            alike = [each for each in self.listed(caller) if each.shared == new.shared]
            others = [each for each in alike if key_of(each.name) != key_of(new.name)]
            size = sum(each.ByteSize() for each in (*others, new))
            if len(others) >= MOST_SEARCHES or size > MOST_BYTES:
                raise LimitError(
                    f"Saved searches are limited to {MOST_SEARCHES}, of {MOST_BYTES >> 10} KiB in "
                    "all. Remove one with `p3 saved rm`."
                )
            return self._replace(caller, new.name, new.shared, [new])

    def remove(self, caller: Caller, name: str, shared: bool) -> None:
        with self._changing:
            if not self._replace(caller, name, shared, []):
                raise NotFoundError(
                    f"There is no {'shared search' if shared else 'search of your own'} of that "
                    "name. See `p3 saved list`."
                )

    def _replace(self, caller: Caller, name: str, shared: bool, new: list[SavedSearch]) -> bool:
        if shared and Role.ADMIN not in caller.roles:
            raise AccessError("Only an admin may change shared searches. Leave out --shared.")
        existed = False
        # The caller's first: if the owner dies in between, the name is not lost.
        for user in sorted(self._users.all(), key=lambda user: user.id != caller.id):
            is_own = user.id == caller.id
            before = self._opened(user) if is_own or shared else []
            kept = [s for s in before if (key_of(s.name), s.shared) != (key_of(name), shared)]
            existed |= len(kept) < len(before)
            if len(kept) < len(before) or (is_own and new):
                self._users.keep_saved(user.id, self._sealed(kept + new * is_own))
        return existed

    def _opened(self, user: User) -> list[SavedSearch]:
        if not user.saved:
            return []
        listed = envelope.unseal(_FORMAT, self._keys.keyring.digest(b"saved"), user.saved)
        return list(ListSavedResponse.FromString(listed).searches)

    def _sealed(self, searches: Iterable[SavedSearch]) -> bytes:
        listed = ListSavedResponse(searches=searches).SerializeToString()
        return envelope.seal(_FORMAT, self._keys.keyring.digest(b"saved"), listed)
