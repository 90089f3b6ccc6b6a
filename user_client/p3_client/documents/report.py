"""What an add did."""

from dataclasses import dataclass, field

from p3_common.errors import AccessError, InputError


@dataclass
class AddReport:
    """The counts are of documents, so each record counts."""

    added: int = 0
    unchanged: int = 0
    removed: int = 0
    notices: list[tuple[str, str]] = field(default_factory=list)
    """A name and what to know of it, such as a guessed encoding."""
    failures: list[tuple[str, str]] = field(default_factory=list)
    """A name and why it could not be read."""
    replaced: int = 0
    """Those of the added that took the place of another version."""
    replaced_files: list[str] = field(default_factory=list)
    pruned: int = 0
    pruned_files: list[str] = field(default_factory=list)
    """How many files a prune took, and the first few of them."""
    trash_days: float = 0
    """How long what was replaced or removed can be restored."""
    refused: int = 0
    """Those of the failures that the user's roles or folders do not allow."""
    skipped: int = 0
    """Files and records that were left out, because they were moved or purged."""
    spared: int = 0
    spared_files: list[str] = field(default_factory=list)
    """How many files a prune left because they did not come with the folder, and the first few."""

    def raise_failures(self) -> "AddReport":
        if not self.failures:
            return self
        error = UnreadableError(self)
        raise AccessError(str(error)) if self.refused == len(self.failures) else error


@dataclass
class Plan:
    """What an add would do, by file."""

    add: list[str] = field(default_factory=list)
    replace: list[str] = field(default_factory=list)
    remove: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    skip: list[str] = field(default_factory=list)
    """Those that were moved or purged."""
    spare: list[str] = field(default_factory=list)
    """Those that a prune would leave, because they did not come with the folder."""


class UnreadableError(InputError):
    """Some inputs could not be read. The others were added, as `report` tells."""

    def __init__(self, report: AddReport) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        (name, cause), *others = self.report.failures
        more = f" {len(others)} more could not be read either." if others else ""
        return f"{name} was not added. {cause}{more}"
