"""The magic number and format version that start every stored file and envelope."""

from dataclasses import dataclass

from p3_common.errors import IntegrityError


@dataclass(frozen=True)
class Format:
    what: str
    magic: bytes
    version: int
    """The one that is written."""
    oldest: int = 1
    """The oldest that is read."""

    @property
    def header(self) -> bytes:
        return self.magic + self.version.to_bytes(2, "big")

    def body(self, data: bytes) -> bytes:
        """What follows the header, if the header is this format's."""
        size = len(self.header)
        if len(data) < size or not data.startswith(self.magic):
            raise IntegrityError(f"The {self.what} is damaged: its header is wrong.")
        self.require_version(int.from_bytes(data[len(self.magic) : size], "big"))
        return data[size:]

    def require_version(self, version: int) -> None:
        if not self.oldest <= version <= self.version:
            raise UnknownVersionError(
                f"The {self.what} has format version {version}, and this p3search reads version "
                f"{self.version}. Upgrade p3search."
            )


class UnknownVersionError(IntegrityError):
    """Probably written by a later release, and so not something to repair."""
