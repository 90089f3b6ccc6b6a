"""Files that stand uuencoded within a text, such as that of a mail."""

import binascii
import re
from collections.abc import Iterator
from typing import NamedTuple

from p3_common.text.searchable import Text
from p3_readers.attachments import CUT_SHORT, Composite, from_base64
from p3_readers.base import Notice, ReadNested, ReadOptions, WholeFile

_BLOCK = re.compile(
    rb"^begin [0-7]{3,4} +(\S[^\r\n]*+)\r?\n((?:M[ -`]{1,62}+[ \t]*+(?:\r?\n|\Z))*+"
    rb"(?:[!-L][ -`]{1,62}+[ \t]*+(?:\r?\n|\Z))?)(?:[` \t]*+\r?\n)*+(end\b)?"
    rb"|^begin-base64 [0-7]{3,4} +(\S[^\r\n]*+)\r?\n"
    rb"((?:[\w+/][\w+/=]*+[ \t]*+(?:\r?\n|\Z))*+)(====)?",
    re.MULTILINE,
)


class Enclosed(NamedTuple):
    name: bytes
    content: bytes
    is_whole: bool


def split_uuencoded(body: bytes) -> tuple[bytes, list[Enclosed]]:
    """The text around the files, and the files."""
    files = []

    def take(block: re.Match[bytes]) -> bytes:
        if block[5]:
            files.append(Enclosed(block[4], from_base64(block[5])[0], bool(block[6])))
        elif block[2] and (block[3] or len(block[2]) > 60):
            files.append(
                Enclosed(block[1], b"".join(map(_line, block[2].splitlines())), bool(block[3]))
            )
        else:
            return block[0]
        return b""

    return _BLOCK.sub(take, body) if b"begin" in body else body, files


def read_with_uuencoded(
    text: str, options: ReadOptions, read_nested: ReadNested
) -> Iterator[WholeFile | Notice]:
    """The text as it stands, and then those of its files."""
    files = Composite(options, read_nested)
    for file in split_uuencoded(text.encode(errors="replace"))[1]:
        files.attach(file.content, name=file.name.decode().strip())
        if not file.is_whole:
            files.note(Notice(f"A uuencoded file: {CUT_SHORT.message}"))
    yield from files.notices()
    added = files.finish()
    yield WholeFile(Text.of_fields([text, *added.fields()]) if added.content else Text(text))


def _line(line: bytes) -> bytes:
    """Some encoders fill the last group with anything, or add a checksum."""
    size = (line[0] - 32) & 63
    groups = -(-size // 3)
    return binascii.a2b_uu(bytes([32 + 3 * groups]) + line[1 : 1 + 4 * groups].rstrip())[:size]
