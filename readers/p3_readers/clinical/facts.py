"""The fields that all clinical formats share."""

from collections.abc import Iterable

from p3_readers.attachments import Composite
from p3_readers.base import Fields
from p3_readers.characters.dates import iso_date
from p3_readers.characters.text_builder import well_formed


def add_facts(document: Composite, patients: Iterable[str], dates: Iterable[str]) -> Fields:
    """They are text too, so that a name and a date are found as people write them."""
    facts = [("patient", well_formed(" ".join(each.split()))) for each in patients]
    facts += [("date", iso_date(each)) for each in dates]
    fields = tuple(dict.fromkeys(fact for fact in facts if fact[1]))
    document.add(*(value for _, value in fields))
    return fields
