"""An archive is one document. Each member's name and text are fields of their own."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import BinaryIO

from p3_readers.archives.members import DAMAGE, Member, members
from p3_readers.attachments import NO_TEXT
from p3_readers.base import Allowance, Notice, ReadNested, WholeFile, listed
from p3_readers.characters.text_builder import TextBuilder

_FINDER_DATA = re.compile(r"(^|/)(__MACOSX/|\.DS_Store$)")
_APPLE_DOUBLE = b"\0\x05\x16\x07"


def read_archive(
    name: str, file: BinaryIO, allowance: Allowance, encoding: str | None, read_nested: ReadNested
) -> Iterator[WholeFile | Notice]:
    builder = TextBuilder(allowance.max_bytes)
    concerned: dict[str, list[int]] = defaultdict(list)
    notices: dict[Notice, None] = {}
    number = 0
    try:
        for member in members(name, file, allowance, encoding):
            if isinstance(member, Notice):
                notices[member] = None
            elif _is_content(member):
                number += 1
                for message in _add(member, builder, read_nested):
                    concerned[message].append(number)
            allowance.spend(0)  # An archive in it that passed the limit gave only a notice.
    except DAMAGE:
        yield Notice("It is damaged or cut off, so some or all of its members are not searched.")
    yield from notices
    for message, numbers in concerned.items():
        yield Notice(f"{listed('Member', numbers)}: {message}")
    yield WholeFile(builder.finish())


def _is_content(member: Member) -> bool:
    return not _FINDER_DATA.search(member.name) and not member.content.startswith(_APPLE_DOUBLE)


def _add(member: Member, builder: TextBuilder, read_nested: ReadNested) -> list[str]:
    builder.add_aside(member.name)
    if member.fault:
        return [f"It is not searched. {member.fault}"]
    if not member.content:
        return []
    text, notices = read_nested(member.name, member.content, None)
    builder.add_aside(*text.fields())
    if not text.content and not notices:
        return [NO_TEXT.message]
    return [*dict.fromkeys(notice.message for notice in notices)]
