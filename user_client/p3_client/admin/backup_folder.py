"""The files of a backup, and whether each is still as it was written."""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path

from p3_common.errors import IntegrityError
from p3_common.system import files

LABEL = "p3-backup.json"
KINDS = {"segments": r"[0-9a-f]{32}", "manifests": r"\d{20}", "audit": r"\d{8}-\d+-[0-9a-f]+"}
_LEDGER = ".p3-backup-digests"

State = dict[Path, str]
"""Its segments, and the digest of each in hex."""


class BackupFolder:
    """Its ledger has the digest of each file, and the segments of each state."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.keep = 1
        self.is_ledger_damaged = False
        self._noted: dict[str, str] = {}
        self._segments: dict[str, dict[str, str]] = {}
        self._digests: dict[Path, bytes] = {}
        try:
            ledger = json.loads((root / _LEDGER).read_bytes())
            self.keep, self._noted = max(int(ledger["keep"]), 1), dict(ledger["files"])
            self._segments = {name: dict(each) for name, each in dict(ledger["states"]).items()}
        except FileNotFoundError:
            pass
        except (ValueError, KeyError, TypeError):
            self.is_ledger_damaged = True
            self.keep = len(self.stored("manifests")) or 1

    def stored(self, kind: str) -> list[Path]:
        found = (self.root / kind).glob("*")
        return sorted(path for path in found if re.fullmatch(KINDS[kind], path.name))

    def path(self, kind: str, name: str) -> Path:
        if not re.fullmatch(KINDS[kind], name):
            raise IntegrityError("The owner sent a name that no backup holds. Upgrade p3search.")
        return self.root / kind / name

    def digest(self, path: Path) -> bytes:
        """As it was when first asked for. Empty if the file is gone, or the disk cannot read it."""
        if path not in self._digests:
            self._digests[path] = b""
            with suppress(OSError), open(path, "rb") as file:
                self._digests[path] = hashlib.file_digest(file, "sha256").digest()
        return self._digests[path]

    def states(self) -> dict[Path, State]:
        """By manifest, the intact ones. One that the ledger lacks is taken to need what is here."""
        here = {path.name: self.digest(path).hex() for path in self.stored("segments")}
        return {
            path: {
                self.path("segments", name): digest
                for name, digest in self._segments.get(path.name, here).items()
            }
            for path in filter(self._is_as_noted, self.stored("manifests"))
        }

    @property
    def has_all_digests(self) -> bool:
        return all(path.name in self._segments for path in self.stored("manifests"))

    def damaged(self) -> list[Path]:
        """The files that have changed or vanished."""
        states = self.states()
        wanted = {pair for state in states.values() for pair in state.items()}
        noted = {name.partition("/")[::2] for name in self._noted}
        others = (
            self.path(*each) for each in noted if re.fullmatch(KINDS.get(each[0], "/"), each[1])
        )
        return sorted(
            {path for path, digest in wanted if self.digest(path).hex() != digest}
            | {path for path in self.stored("manifests") if path not in states}
            | {path for path in others if not self._is_as_noted(path)}
        )

    def write(self, path: Path, content: bytes) -> None:
        files.write_private(path, content)
        self._digests[path] = hashlib.sha256(content).digest()
        self._noted.pop(self.name_of(path), None)

    def keep_only(self, states: dict[Path, State]) -> None:
        """The ledger forgets the rest first, so that a crash leaves no file that looks lost."""
        wanted = {*states, *(segment for state in states.values() for segment in state)}
        paths = [p for p in self.stored("manifests") + self.stored("segments") if p not in wanted]
        named = {m.name: {p.name: d for p, d in state.items()} for m, state in states.items()}
        kept = (p for kind in ("manifests", "audit") for p in self.stored(kind) if p not in paths)
        noted = {self.name_of(path): self.digest(path).hex() for path in kept}
        files.write_private(
            self.root / _LEDGER,
            json.dumps({"keep": self.keep, "files": noted, "states": named}).encode(),
        )
        for path in paths:
            path.unlink()

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def _is_as_noted(self, path: Path) -> bool:
        noted = self._noted.get(self.name_of(path))
        return noted is None or noted == self.digest(path).hex()
