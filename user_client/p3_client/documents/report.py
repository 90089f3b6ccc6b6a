"""What an add did."""

from dataclasses import dataclass, field

from p3_common.errors import InputError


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


class UnreadableError(InputError):
    """Some inputs could not be read. The others were added, as `report` tells."""

    def __init__(self, report: AddReport) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        (name, cause), *others = self.report.failures
        more = f" {len(others)} more could not be read either." if others else ""
        return f"{name} was not added. {cause}{more}"
