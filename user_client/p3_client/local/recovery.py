"""Rebuilds a local stack's owner from its keys, and its cloud from the folder of `p3 backup`."""

import os
from collections.abc import Sequence
from pathlib import Path

from p3_client.local.stack import Stack
from p3_common.errors import InputError
from p3_common.system import files


class Recovery:
    """A restore leaves a note of its source until it has started, so that it can be repeated."""

    def __init__(self, stack: Stack) -> None:
        self._stack = stack
        self._store = os.environ.get("P3_STORE") or str(stack.store)
        self._begun = stack.run_folder / "restore-begun"
        self._copied = stack.run_folder / "restore-copied"

    def recover_owner(self, keys: Path, flags: Sequence[str], passphrase: str | None) -> None:
        stack = self._stack
        if self._store == str(stack.store) and not stack.store.is_dir():
            raise InputError(
                f"The key backup holds no documents, and there are none in {stack.store}. Add "
                "--from-backup DIR, with the folder that `p3 backup` wrote, or copy the lost "
                f"stack's cloud folder into {stack.folder}. For a cloud on another machine, use "
                "`p3-owner recover`."
            )
        self._restore_keys(keys, flags, passphrase)

    def restore(
        self, backup: Path, keys: Path, flags: Sequence[str], passphrase: str | None
    ) -> None:
        source = backup.resolve()
        with files.lock_folder(self._stack.run_folder, "`p3 up`"):
            if _source_in(self._copied) == source:
                return
            if _source_in(self._copied) or not _source_in(self._begun):
                self._require_empty()
            files.write_private(self._begun, os.fsencode(source))
            self._restore_keys(keys, [f"--from-backup={source}", *flags], passphrase)
            self._stack.cloud.run("copy", str(source), self._store)
            self._begun.replace(self._copied)

    def require_none_unfinished(self) -> None:
        if (source := _source_in(self._begun)) and self._stack.key_file.exists():
            raise InputError(
                f"The restore from {source} did not finish. Run `p3 up --from-backup DIR "
                "--recover FILE` again."
            )
        self._begun.unlink(missing_ok=True)

    def finish(self) -> None:
        for note in (self._begun, self._copied):
            note.unlink(missing_ok=True)

    def _require_empty(self) -> None:
        stack = self._stack
        # A bucket is checked by the copy, which refuses another collection or a later state.
        has_documents = "://" not in self._store and any(Path(self._store).glob("*/*"))
        if stack.key_file.exists() or has_documents:
            raise InputError(
                f"{stack.folder if stack.key_file.exists() else self._store} already holds a "
                "collection, which a restore never overwrites. Set P3_HOME to a new folder. If "
                "only the owner is lost, leave out --from-backup."
            )

    def _restore_keys(self, keys: Path, flags: Sequence[str], passphrase: str | None) -> None:
        owner = self._stack.owner
        folders = [f"--owner-data={owner.folder}", f"--write-bundle={self._stack.bundle}"]
        owner.run("recover", *folders, *flags, str(keys.absolute()), passphrase=passphrase)


def _source_in(note: Path) -> Path | None:
    return Path(os.fsdecode(note.read_bytes())) if note.exists() else None
