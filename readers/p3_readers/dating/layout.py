"""Ranks each date of a letter by its label and by where it stands."""

import re
import unicodedata
from collections.abc import Iterator
from datetime import date

from p3_readers.dating.labels import BIRTH, Rank, headings, rank_of
from p3_readers.dating.mentions import Mention, mentions

_LONGEST_LINE = 400
_HEAD_LINES = 45
_HEADING_REACH = 10
_CELL_BREAK = re.compile(r"\s*[|\t\u2502\u2022\u00b7]\s*|\s{2,}")
_GREETING = re.compile(r"\W*(?:dear|hi|hello|to whom)\b")
_CLOSING = re.compile(r"\W*(?:yours|sincerely|(?:kind|best|warm) (?:regards|wishes)|regards)\b")
_SUBJECT = re.compile(r"\W*(?:re|patient(?: name)?|name|pt|child|client|member|claimant)\b ?[:.]")
_FAX_LINE = re.compile(
    r"\bp\. ?\d+|\b(?:page|pg|p)[ .:]*\d+ ?(?:/|of) ?\d|\bfax|\bfrom\b|\d{3}/\d{3}\b"
)
_COVER = re.compile(r"\W*(?:fax|facsimile)(?: (?:cover|transmi|message).*)?\W*$")
_TIME = re.compile(r"(?:,|at|t|@|-)? ?\d\d?[:.]\d\d(?::\d\d)? ?(?:[ap]m|hrs)?(?: ?[a-z]{3,4}\b)?")
_RUNS_ON = re.compile(r"\b(?:on|of|dated|from|since|until|by|for|to|and|the|is|was|in|before)$")
_AGE = re.compile(rf"\W*(?:{BIRTH}\)|aged?\b|\d+ ?(?:y|yo|yrs?|years?|y/o|months)\b)")


def ranked(text: str, today: date) -> Iterator[tuple[Rank, Mention]]:
    plain = re.sub("[\u2010-\u2015]", "-", unicodedata.normalize("NFKC", text).lower())
    lines = [line.strip()[:_LONGEST_LINE] for line in plain.splitlines()]
    lines = [line for line in lines if re.search(r"[^\W_]", line)]
    greeting = next((n for n, line in enumerate(lines) if _GREETING.match(line)), _HEAD_LINES)
    closing = next((n for n, line in enumerate(lines) if _CLOSING.match(line)), len(lines))
    awaited: list[Rank] = []
    heading_at = cover_at = -_HEAD_LINES
    for number, line in enumerate(lines):
        above = lines[number - 1] if number else ""
        found = mentions(line, today)
        if number - heading_at > _HEADING_REACH or number == greeting:
            awaited = []
        if _COVER.match(line):
            cover_at = number
        start, has_headings = 0, bool(above) and not mentions(above, today)
        for mention in found:
            before, after = line[start : mention.start], line[mention.end :]
            start = mention.end
            rank = _by_label(before, after)
            if mention.is_packed and rank is None:
                continue
            if rank is None and not before and _RUNS_ON.search(above):
                rank = Rank.BIRTH if rank_of(above) == Rank.BIRTH else Rank.OTHER
            if rank is None and has_headings and (len(awaited) < 2 or _CELL_BREAK.search(line)):
                rank = _by_column(above, line, mention)
            if rank is None and awaited:
                rank = awaited[0]
            if rank in awaited:
                awaited.remove(rank)
            if rank is None:
                rank = _by_place(above, before, after)
            if rank in (Rank.DATE, Rank.ALONE, Rank.AFTER_WORDS):
                if rank != Rank.DATE and _TIME.search(line) and _FAX_LINE.search(line):
                    rank = Rank.STAMP
                elif number > closing:
                    rank = min(rank, Rank.SIGNED)
                elif number > greeting:
                    is_booking = re.search(
                        r"\b(?:time|appointment)\b", " ".join(lines[number - 2 : number + 2])
                    )
                    rank = Rank.OTHER if is_booking else Rank.IN_BODY
                elif rank == Rank.DATE and number - cover_at < _HEADING_REACH:
                    rank = Rank.COVER_SHEET
            yield rank, mention
        rest = line[start:]
        is_prose = len(max(_CELL_BREAK.split(rest), key=len).split()) > 10
        if not is_prose and (more := headings(rest)):
            awaited, heading_at = [*(awaited if number - heading_at < 4 else ()), *more], number


def _by_label(before: str, after: str) -> Rank | None:
    if _AGE.match(after) and rank_of(before) not in (Rank.DATE, Rank.NAMED, Rank.VISIT):
        return Rank.BIRTH
    cells = [cell for cell in _CELL_BREAK.split(before) if re.search(r"\w", cell)]
    if not cells:
        return None
    rank, label = rank_of(cells[-1]), cells[-1].strip()
    is_apart = _CELL_BREAK.fullmatch(before[len(before.rstrip(" \t|")) :])
    if is_apart and not label.endswith(":") and not re.search(rf"date|{BIRTH}|ed$", label):
        return None  # An address or a title, with the date at the right margin.
    if is_apart and re.search(r":\s*\S", label) and not label.endswith(":") and rank != Rank.BIRTH:
        return None
    if (
        rank not in (None, Rank.BIRTH)
        and re.match(r",? [a-z]+ [a-z]+ [a-z]+\b(?!:)", after)
        and not re.match(r"issued|date|.*:$", label)
    ):
        return Rank.OTHER
    return rank


def _by_column(above: str, line: str, mention: Mention) -> Rank | None:
    titles, cells = (_CELL_BREAK.split(each.strip("| ")) for each in (above, line))
    if len(titles) != len(cells):
        return None
    title = titles[len(_CELL_BREAK.split(line[: mention.start].lstrip("| ") + "x")) - 1 :][:1]
    if not title or len(headings(title[0])) > 1 or re.search(r"\d|:\s*\S", title[0]):
        return None
    return (
        rank_of(title[0])
        if re.search(rf"date|{BIRTH}|(?:ed|:|appointment|admission|discharge)$", title[0])
        else None
    )


def _by_place(above: str, before: str, after: str) -> Rank:
    rest = _TIME.sub("", after, 1)
    ends_cell = not re.search(r"\w", _CELL_BREAK.split(rest)[0])
    own = _CELL_BREAK.split(before)[-1].strip(" *_#")
    if _SUBJECT.match(before) and own:
        return Rank.BIRTH if re.fullmatch(r"[^\d]*[,(-]|(?:\S+ ?){1,4}", own) else Rank.OTHER
    if _TIME.match(after.strip()) and _FAX_LINE.search(before + after):
        return Rank.STAMP
    if not ends_cell:
        return (
            Rank.AFTER_WORDS
            if not own and re.match(r"\W*(?:(?:our |your )?ref|priv|confid)", rest)
            else Rank.OTHER
        )
    if not own:
        return Rank.AFTER_WORDS if _SUBJECT.match(before or above) else Rank.ALONE
    is_joined = before[-1:] not in " ,"
    return (
        Rank.OTHER if is_joined or _RUNS_ON.search(own) or own.endswith(":") else Rank.AFTER_WORDS
    )
