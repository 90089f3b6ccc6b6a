"""Removes documents by name, or what has vanished from a folder."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import accumulate

from p3_common.errors import InputError, NotFoundError
from p3_common.identity.credentials import Role
from p3_common.rpc.callers import Caller
from p3_common.wire.owner_pb2 import PruneRequest
from p3_owner.collection import names
from p3_owner.collection.catalog import Catalog
from p3_owner.collection.commits import Collection
from p3_owner.intake.writer import Update, Writer


def remove(collection: Collection, writer: Writer, caller: Caller, asked: Sequence[str]) -> int:
    """Remove documents or whole record files in one commit, or none. Gives the count."""
    collection.settle()
    catalog = collection.catalog
    files = set()
    for name in asked:
        names.require_valid(name)
        row = catalog.find(name)
        files.add(row.about.file if row else name)
    with writer.updating(Update(caller.name, "remove", list(files), asked)) as update:
        doomed = set()
        for name in asked:
            found = [name] if catalog.find(name) else list(catalog.names_in_file(name))
            if not found:
                # Told which of several names is unknown, a writer could test for the others.
                which = "one of these names" if caller.role is Role.WRITER else f"the name {name}"
                raise NotFoundError(f"No document has {which}, so nothing was removed. Check it.")
            doomed.update(found)
        count = sum(not names.is_part(name) for name in doomed)
        if not doomed:
            return 0
        # A record file's original holds every record, so it goes with any one of them.
        for file in files:
            doomed.update(catalog.names_from(names.parts_prefix(file)))
        batch = writer.finish(update, list(doomed))
    writer.wait(batch)
    return count


def vanished(catalog: Catalog, requests: Iterable[PruneRequest]) -> list[str]:
    """The stored files under the requests' folders that they do not keep."""
    folders: set[str] = set()
    with closing(names.NameSet()) as kept:
        for request in requests:
            folders.update(request.folders)
            for name in request.keep:
                kept.add(name)
            if not request.last:
                continue
            if not all(folder.endswith("/") for folder in folders):
                raise InputError("A folder to prune must end in a slash.")
            stored = {file for folder in folders for file in catalog.files_from(folder)}
            return sorted(f for f in stored if not any(path in kept for path in _paths_to(f)))
    raise InputError("The list of files did not arrive whole, so nothing was pruned. Run it again.")


def _paths_to(file: str) -> Iterator[str]:
    return accumulate(file.split("/"), lambda folder, part: f"{folder}/{part}")
