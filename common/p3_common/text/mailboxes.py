"""Tells a file of several messages from one that only starts alike."""

import re

_OPENING = rb"From [^\r\n]*\r?\n[!-9;-~]+:"
_FIRST, _LATER = re.compile(rb"(?:\xef\xbb\xbf)?\s*" + _OPENING), re.compile(rb"\n" + _OPENING)


def is_mailbox(content: bytes) -> bool:
    first = _FIRST.match(content)
    return bool(first and _LATER.search(content, first.end()))
