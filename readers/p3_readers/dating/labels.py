"""What the words beside a date say of it."""

import re
from enum import IntEnum


class Rank(IntEnum):
    """How likely a date is to be its document's own."""

    BIRTH = -1
    OTHER = 0
    STAMP = 1
    """Of a fax machine, a printer or a post room."""
    SAMPLE = 2
    VISIT = 3
    DISCHARGE = 4
    IN_BODY = 5
    AFTER_WORDS = 6
    DICTATED = 7
    COVER_SHEET = 8
    SIGNED = 9
    TYPED = 10
    ALONE = 11
    DATE = 12
    NAMED = 13


BIRTH = (
    r"(?<![a-z])(?:d[ ./]{0,2}[o0][ ./]{0,2}b(?![a-z])|(?:date[ _-]*of[ _-]*)?birth"
    r"(?:[ _-]?da[a-z]+)?(?![a-z])|born\b|b/d\b|bday|geb\.)"
)
_PAPER = (
    r"(?:letter|report|notice|statement|invoice|summary|document|certificate|memo"
    r"|correspondence|determination|decision)"
)
_EVENTS = (
    r"\b(?:your|my|our|previous|last|next|prior|original|follow|review|due|expir|effective|valid"
    r"|renew|start|end\b|until|from\b|since|by\b(?! \w)|before|deadline|period|appoint|appt"
    r"|admi[st]|accident|injur|incident|loss|onset|death|died|surgery|operation|procedure"
    r"|hearing|trial|lmp|edd|revis|rev\b|version|approved form|form\b|commence|expected"
    r"|planned|estimated)"
)
_RANKS = [
    (rank, re.compile(pattern))
    for rank, pattern in (
        (Rank.BIRTH, BIRTH),
        (Rank.STAMP, r"\b(?:receiv|rec'?d|rcvd|fax(?:ed)? (?:date|on|sent)|faxed|scanned)"),
        (Rank.OTHER, _EVENTS),
        (Rank.DICTATED, r"\bdict|^dd?$"),
        (Rank.TYPED, r"\b(?:typed|typing|transcri)|^(?:dt|t)$"),
        (
            Rank.NAMED,
            rf"date of (?:this |the )?(?:{_PAPER}|issue|writing)|(?:{_PAPER}|issue|today's) date",
        ),
        (Rank.TYPED, r"\b(?:issued|reported|written|prepared|mailed|mailing|sent|created|today)\b"),
        (
            Rank.SIGNED,
            r"\b(?:signed|authori[sz]|verified|validated"
            r"|complet|final|releas|result|generat|produced|approved)",
        ),
        (Rank.DISCHARGE, r"\bdischarge|\bd/c\b|\breferral date|\bdate of referral"),
        (
            Rank.VISIT,
            r"\b(?:clinic|visit|seen|consult|attend|service|exam|assess|encounter|study|dos\b|print|process)",
        ),
        (Rank.SAMPLE, r"\b(?:collect|sampl|specimen|taken|drawn|request|order|test|perform)"),
        (Rank.DATE, r"^(?:date|dated|dt|date\W+(?:and )?time)$"),
        (Rank.SIGNED, rf"^{_PAPER}$"),
    )
]
_HEADING = re.compile(
    rf"{BIRTH}|\bdate (?:of )?(?:typed|dictated|issued?|admi|disch|serv|report|lett|coll"
    r"|rece|seen|visit)\w*"
    r"|\b(?:(?:admission|discharge|report|letter|clinic|issue|visit|service|collection) )?date\b"
    r"|\b(?:admitted|discharged|collected|received|reported|typed|dictated|issued)\b"
)
_OWN_LABEL = re.compile(
    r"(?:\b(?:date of (?:this )?(?:letter|report|issue)|(?:letter|report) date|typed|dictated)|"
    r"(?:[\d,;)]|^|[/.:]\s?\S+)\s+date)$"
)
_MOST_WORDS = 5


def rank_of(label: str) -> Rank | None:
    """None for words that are no label of a date, such as a town or a reference."""
    if re.search(r"\bb\. ?$", label):
        return Rank.BIRTH
    label = re.sub(r"\([dmy/. -]+\)", "", label).strip(" \t:.-=*_#([")
    # A label may follow another field's value with nothing between them.
    own = re.split(r"[:;,(]|\d\S*\s|\s[-/]\s", label)[-1].strip()
    if re.search(BIRTH, " ".join(label.split()[-4:])) and not _OWN_LABEL.search(label):
        return Rank.BIRTH
    if by := re.match(
        r"(?:electronically |e-)?"
        r"(signed|dictated|typed|transcribed|reported|authori[sz]ed|verified)\b",
        label,
    ):
        own = by[1]
    elif tail := _OWN_LABEL.search(label):
        own = "date" if tail[0].endswith("date") and tail[0][0] not in "lr" else tail[0]
    if len(own.split()) > _MOST_WORDS:
        return Rank.OTHER
    if (rank := next((rank for rank, words in _RANKS if words.search(own)), None)) is not None:
        return rank
    if re.search(r": .* date$", label):
        return Rank.DATE
    return Rank.OTHER if re.search(r"\bdate", own) else None


def headings(line: str) -> list[Rank]:
    """Of a line without a date: the labels on it that still await theirs."""
    found = (
        m
        for m in _HEADING.finditer(line)
        if not re.match(r"\.?: ?[^\s:]+(?![^ ]*:)(?: |$)", line[m.end() :])
    )
    return [rank for match in found if (rank := rank_of(match[0])) is not None]
