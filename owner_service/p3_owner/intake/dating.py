"""The date that a document's content gives it."""

from contextlib import suppress
from datetime import date, datetime, time

from p3_readers import ReadOptions, Record, WholeFile
from p3_readers.dating import date_of


def of_record(record: Record) -> int | None:
    return _microseconds(record.sent) if record.sent else None


def of_file(name: str, file: WholeFile, options: ReadOptions, notices: list[str]) -> int | None:
    if not options.date_from_content:
        return None
    if file.sent:
        return _microseconds(file.sent)
    if {"from", "date"} <= (fields := dict(file.fields)).keys():
        with suppress(ValueError):
            return _noon(date.fromisoformat(fields["date"][:10]))
    if not (dated := date_of(name, file.text.content, options.date_order)):
        notices.append("No date was found in its name or text, so it has the file's own.")
        return None
    if dated.is_doubtful:
        notices.append(
            f"Its date can be read two ways, and was taken as {dated.day:%d %B %Y}. "
            "`p3 redate` corrects it, and the owner's --date-order decides for later files."
        )
    return _noon(dated.day)


def _noon(day: date) -> int:
    """So that it is the same day in the time zones on either side."""
    return _microseconds(datetime.combine(day, time(12)))


def _microseconds(moment: datetime) -> int:
    return round(moment.timestamp()) * 10**6
