"""Finds the places at which the audit log was altered or cut."""

from collections.abc import Iterator
from struct import error as PackError

from p3_owner.access.audit.log import GAP, TRIM, Audit, Entry, trimmed_before


def breaks(audit: Audit) -> tuple[list[str], list[str]]:
    """The breaks that are new, and those that a `gap` entry has put on record."""
    notes = audit.entries(0, "action IN (?, ?)", TRIM, GAP)
    on_record = {entry.detail for entry in notes if _is_authentic(audit, entry)}
    found = list(_breaks(audit, on_record))
    return [b for b in found if b not in on_record], [b for b in found if b in on_record]


def _breaks(audit: Audit, on_record: set[str]) -> Iterator[str]:
    end = audit.end[0]
    number = 0
    mac: bytes | None = b""
    for entry in audit.entries():
        if entry.number > number + 1:
            if number or trimmed_before(entry.number) not in on_record:
                yield _removed(number + 1, entry.number - 1)
            mac = None
        if not _is_authentic(audit, entry):
            yield f"entry {entry.number} was altered"
            mac = None
        else:
            if mac not in (None, entry.previous):
                yield f"the entries before {entry.number} were replaced"
            mac = entry.mac
        number = entry.number
    if number < end:
        yield _removed(number + 1, end)


def _removed(first: int, last: int) -> str:
    return (
        f"entry {first} was removed" if first == last else f"entries {first} to {last} were removed"
    )


def _is_authentic(audit: Audit, entry: Entry) -> bool:
    try:
        return audit.mac_of(entry) == entry.mac
    except (AttributeError, TypeError, PackError):  # SQLite lets any column hold any type.
        return False
