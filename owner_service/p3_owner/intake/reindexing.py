"""Extracts the text of stored originals again, so that they gain from a better reader."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import p3_readers
from p3_common.errors import InputError, IntegrityError, NotFoundError, StaleError
from p3_common.system.machine import cores
from p3_common.wire import owner_pb2 as wire
from p3_owner.collection import names
from p3_owner.collection.drafts import Draft
from p3_owner.collection.progress import Progress
from p3_owner.collection.versions.rows import Fingerprint, Version
from p3_owner.intake import options as files
from p3_owner.intake import rereading
from p3_owner.intake.options import Intake
from p3_owner.intake.rereading import UNKNOWN_OPTIONS, Reread
from p3_owner.intake.updates import Batch, Update

_WITHOUT_SCANS = (".txt", ".md", ".log", ".csv", ".tsv", ".html")


def would_help(intake: Intake) -> int:
    """How many files were read by an older reader, or without the OCR that there is now."""
    return len(_may_gain(intake))


def _may_gain(intake: Intake) -> set[str]:
    """A scan may lie beside typed text. Without OCR, a new reading could only lose text."""
    abilities = files.abilities(intake.options(wire.ReadOptions()))
    versions = intake.collection.versions
    return {
        file
        for file, is_older, is_wordless in versions.read_otherwise(p3_readers.VERSION, abilities)
        if is_older or is_wordless or (abilities and not file.lower().endswith(_WITHOUT_SCANS))
    }


class Reindexing:
    def __init__(self, intake: Intake, user: str, progress: Progress) -> None:
        self._intake = intake
        self._versions = intake.collection.versions
        self._user = user
        self._progress = progress
        self._batches: dict[Batch, None] = {}
        self._changed = 0

    def run(self, asked: Sequence[str], *, everything: bool) -> None:
        self._intake.collection.settle()
        chosen = self._choose(asked, everything)
        self._progress.total = len(chosen)
        step = 4 * cores()
        try:
            with ThreadPoolExecutor(cores(), "reindex") as pool:
                for start in range(0, len(chosen), step):
                    for reread in filter(None, pool.map(self._read, chosen[start : start + step])):
                        with reread.parsed.spool:
                            self._store(reread)
                    self._progress.reach(min(start + step, len(chosen)))
        finally:
            for batch in self._batches:
                self._intake.writer.wait(batch)
        self._progress.notices.append(
            f"Files read again: {len(chosen):,}. Of those, with new text: {self._changed:,}."
        )

    def _choose(self, asked: Sequence[str], everything: bool) -> list[str]:
        found = _may_gain(self._intake) | self._versions.wordless()
        if everything:
            found = {file for file, *_ in self._versions.read_otherwise(0, -1)}
        within = tuple(name.rstrip("/") + "/" for name in asked)
        for name, folder in zip(asked, within, strict=True):
            if not (self._versions.last_in_file(name) or any(self._versions.files_from(folder))):
                raise NotFoundError(f"There is no file or folder named {name}. See `p3 ls`.")
        return [file for file in sorted(found) if not asked or f"{file}/".startswith(within)]

    def _original(self, file: str) -> list[Version]:
        own = self._versions.find(file)
        parts = names.whole_version(self._versions.parts(file))
        return [own] if own else list(filter(None, map(self._versions.find, parts)))

    def _read(self, file: str) -> Reread | None:
        def on_page(done: int, pages: int) -> None:
            self._progress.reach(self._progress.done)

        try:
            if original := self._original(file):
                return rereading.reread(self._intake, original, on_page)
        except StaleError:
            return None  # It was replaced or removed meanwhile.
        except IntegrityError as error:
            self._progress.problems.append(f"{file}: {error}")
        except InputError as error:
            self._keep(file, str(error))
        return None

    def _store(self, reread: Reread) -> None:
        intake, file = self._intake, reread.original.file
        update = Update(self._user, "reindex", [file], [file], run=self)
        with intake.writer.updating(update), closing(names.NameSet()) as produced:
            if not any(row.about.is_same(reread.original) for row in self._original(file)[:1]):
                return  # It was replaced or removed meanwhile.
            if why := self._objection(reread, produced):
                self._keep(file, why)
                return
            self._progress.notices.extend(f"{file}: {notice}" for notice in reread.parsed.notices)
            how = files.how_read(reread.options)
            if not reread.options_known:
                how["options"] = UNKNOWN_OPTIONS
            documents = 0
            for draft in self._drafts(reread):
                documents += not names.is_part(draft.about.name)
                old = self._versions.find(draft.about.name)
                if not (old and old.about.is_same(draft.about)):
                    like = old.about if old else reread.original
                    draft = draft.having(
                        modified=like.modified,
                        added=like.added,
                        origin=like.origin,
                        arrived=old.arrival if old else 0,
                        **how,
                    )
                    self._batches[intake.writer.put(update, draft)] = None
            update.removals = [n for n in self._versions.names_in_file(file) if n not in produced]
            if not (update.batches or update.removals):
                self._note_read(file, how)
                return
            self._changed += 1
            # No add may take it for unchanged while it has no date.
            reader = p3_readers.VERSION if reread.original.modified is not None else 1
            value = intake.fingerprint(reread.digest, reread.options, reader)
            update.fingerprints[file] = Fingerprint(
                value if reread.options_known else b"", documents, how
            )
            self._batches[intake.writer.finish(update)] = None

    def _objection(self, reread: Reread, produced: names.NameSet) -> str | None:
        """Why the stored text may be better than the new."""
        file, words = reread.original.file, 0
        for draft in self._drafts(reread):
            produced.add(draft.about.name)
            words += draft.words.count
            if (holder := self._versions.find(draft.about.name)) and holder.about.file != file:
                return "One of its records would take the name of another file."
        if not any(row.about.words for row in self._versions.in_file(file)):
            return None
        if not words:
            return "This release finds no text in it."
        has_records = names.is_part(reread.original.name)  # An --id-field may have named them.
        guessed = any("--encoding" in notice for notice in reread.parsed.notices)
        if not reread.options_known and (has_records or guessed):
            return "The flags with which it was added are not known. Add it again with them."
        return None

    def _drafts(self, reread: Reread) -> Iterator[Draft]:
        return map(self._intake.keyed, reread.parsed.drafts())

    def _note_read(self, file: str, how: dict[str, object]) -> None:
        with self._intake.collection.writing() as writing:
            writing.note_read(file, how)

    def _keep(self, file: str, why: str) -> None:
        self._progress.notices.append(f"{file}: left as it was. {why}")
        if original := self._original(file):
            about = original[0].about
            how = files.how_read(self._intake.options(wire.ReadOptions()))
            self._note_read(
                file, how | {"options": about.options if about.reader else UNKNOWN_OPTIONS}
            )
