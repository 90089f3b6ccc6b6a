"""Splits a mailbox into its messages.

Python's `mailbox` opens only a path, which would put plaintext on disk. It also starts a message
at every line that starts with "From ", and so drops what follows such a line in a body.
"""

import re
from collections.abc import Iterator

_FROM_LINE = re.compile(
    rb"^(?:\xef\xbb\xbf)?(?:From(?![ \t]*:)(?:[ \t].*)?|\x01{4})\r?\n", re.MULTILINE
)
_POSTMARK = re.compile(
    rb"From +\S.* \w{3},? +(?:\w{3} +\d\d?|\d\d? \w{3} \d{4}) +\d\d?:\d\d|\x01|From\s*$"
)
_HEADER_BLOCK = re.compile(rb"(?:[!-9;-~]+:.*\n(?:[ \t].*\n)*+){1,500}+")
_USUAL_HEADER = re.compile(
    rb"(?im)^(?:from|to|date|subject|received|return-path|message-id|mime-version|content-[\w-]+):"
)
_BOUNDARY = re.compile(rb'(?i)boundary\s*=\s*(?:"([^"\n]+)"|([^\s;]+))')
_HEAD_END = re.compile(rb"\n\r?\n")


def without_apple_frame(content: bytes) -> bytes:
    """Apple Mail puts a message between its length and a property list."""
    length = re.match(rb"(\d{1,12})[ \t]*\r?\n", content)
    if not length:
        return content
    # The length is wrong once line ends have been converted.
    end = content.rfind(b"<?xml")
    has_list = end > int(length[1]) // 2 and b"<plist" in content[end : end + 300]
    return content[length.end() : end if has_list else None]


def split_messages(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each message, after the line before it if that may be text and not a separator."""
    start, lead = 0, b""
    end_of_parts = _end_of_parts(content, 0)
    for line in _FROM_LINE.finditer(content):
        is_postmark = bool(_POSTMARK.match(line[0][:300].removeprefix(b"\xef\xbb\xbf")))
        if line.start() and line.start() < end_of_parts:
            continue
        headers = _HEADER_BLOCK.match(content, line.end())
        usual = len(_USUAL_HEADER.findall(headers[0])) if headers else 0
        if line.start() == 0 or (headers and is_postmark) or usual > 1:
            yield lead, content[start : line.start()]
            start, lead = line.end(), b"" if is_postmark or line.start() == 0 else line[0]
            end_of_parts = _end_of_parts(content, start)
    yield lead, content[start:]


def _end_of_parts(content: bytes, start: int) -> int:
    """Where a multipart message is closed. Up to there, a separator belongs to an attachment."""
    head_end = _HEAD_END.search(content, start)
    declared = head_end and _BOUNDARY.search(content, start, head_end.start())
    if not declared:
        return start
    boundary = declared[1] or declared[2]
    end = content.find(b"\n--" + boundary + b"--", declared.end())
    # If this message is cut short, the end may be that of a later one with the same boundary.
    again = _BOUNDARY.finditer(content, declared.end(), max(end, 0))
    return start if end < 0 or any(boundary in found.groups() for found in again) else end
