"""What a purge leaves: whatever still names the erased documents, or holds them."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePosixPath

from p3_common.text.words import split
from p3_owner.access.audit.log import MOVED_TO
from p3_owner.intake.departures import Departures
from p3_owner.parts import Parts
from p3_owner.search.finding.saved import SavedSearches

STILL_READ = (
    "A backup or other work is still reading the replaced segments. They are deleted within a "
    "minute of its end."
)
_BACKUPS = (
    "Earlier backups, exports and copies of the cloud's store still hold them, and so do the "
    "files that they were added from."
)
_NAMED = 10


def remaining(parts: Parts, asked: Sequence[str], former: set[str]) -> Iterator[str]:
    """`former` has the keys of the names that the erased files have had."""
    departures, bare = Departures(parts), {name.rstrip("/") for name in asked}

    def is_within(name: str) -> bool:
        return name in bare or any(name[:i] in bare for i, sign in enumerate(name) if sign in "/#")

    def had(file: str) -> bool:
        return departures.file_key(file) in former

    details = (entry.detail for entry in parts.audit.entries(0, "detail != ''"))
    count = sum(any(is_within(n) or had(n) for n in each.split(MOVED_TO)) for each in details)
    yield f"The audit log still names them, in {count:,} of its entries."
    users = parts.users.all()
    grants = {user.name: (*user.folders, *user.read_folders, *user.hidden) for user in users}
    if granted := [user for user, folders in grants.items() if any(map(is_within, folders))]:
        yield f"The grants of these users still name them: {_some(granted)}. See `p3 user list`."
    yield from _saved(parts, bare)
    trash = (file for file, _ in parts.collection.versions.trash.last_changes(""))
    hosts = {name.rpartition("#")[0] for name in bare}
    if earlier := [file for file in trash if had(file) and file not in hosts]:
        yield (
            f"The trash has earlier versions under names that they had before a move: "
            f"{_some(earlier)}. Purge those too, if they are of the same documents."
        )
    if strays := len(parts.collection.collector.strays):
        yield f"Segments that the collection lacks may hold them: {strays:,}. See `p3 check`."
    yield _BACKUPS


def _saved(parts: Parts, asked: Iterable[str]) -> Iterator[str]:
    """A search names them if it has the words of a name's last part."""
    ends = [set(split(PurePosixPath(name).stem)) for name in asked]
    naming, others = [], 0
    for user, saved in SavedSearches(parts).everyones():
        words = set(split(f"{saved.name} {saved.query}"))
        if any(end and end <= words for end in ends):
            naming.append(f"@{saved.name} of {user.name}")
        else:
            others += 1
    if naming:
        yield f"These saved searches seem to name them: {_some(naming)}."
    if others:
        yield (
            f"Saved searches that do not name them, but could quote their text: {others:,}. "
            "Each user can list their own, and the shared ones, with `p3 saved list`."
        )


def _some(names: Iterable[str]) -> str:
    listed = sorted(names)
    more = f" and {len(listed) - _NAMED:,} more" if len(listed) > _NAMED else ""
    return ", ".join(listed[:_NAMED]) + more
