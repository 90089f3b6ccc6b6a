"""Undoes the escapes with which logs and exports write line breaks and letters beyond ASCII."""

import re

_LOG_LINE = re.compile(
    r"(?m)^(?:<\d+>(?:1 )?|\S+ \S+ \S+ )?\[?"
    r"(?:[A-Z][a-z]{2} +\d\d? (?:\d{4} )?|\d{4}-\d\d-\d\d[T ]|\d\d/\w{3}/\d{4}:)\d\d:\d\d.*"
)
# "Room #012" and "order #01234" stand after a space, and mean what they say.
_SYSLOG = re.compile(r"(?<! )#(0[0-3][0-7]|177)|#(01[125]|033)(?=[^\W\d]|[#\[{]|  )")
_BYTES = re.compile(r"(?:\\x[89a-fA-F][0-9a-fA-F]){2,}|(?:[\\#][23][0-7]{2}){2,}")
# A capital with an accent before a sign is also ordinary text, as in "CAFÉ®".
_SURELY_BYTES = re.compile(
    "[\x80-\x9f\xc2-\xc5]|[a-z][\xc6-\xd6]|[\x80-\xbf][\xc6-\xdf]|[\xe0-\xf4]..", re.DOTALL
)


def without_log_escapes(text: str) -> str:
    """In lines that start with a time: syslog's `#012`, and the bytes of UTF-8 as `\\xc3\\xa9`."""
    if not re.search(r"#[0-3]\d\d|\\x|\\[23]\d\d", text):
        return text
    return _LOG_LINE.sub(lambda line: _SYSLOG.sub(_control, _BYTES.sub(_letters, line[0])), text)


def without_byte_escapes(text: str) -> str:
    """Reads UTF-8 of which each byte was written as an escape or a character of its own."""
    if "\\" in text:
        text = _BYTES.sub(_letters, text)
    if text.isascii() or not _SURELY_BYTES.search(text):
        return text
    try:
        return text.encode("latin-1").decode()
    except UnicodeError:
        return text


def _control(escape: re.Match[str]) -> str:
    character = chr(int(escape[1] or escape[2], 8))
    # Any other control character is rarer than a number such as that of "bed#021".
    return character if character in "\t\n\r\x1b" else " " if character == "\0" else escape[0]


def _letters(run: re.Match[str]) -> str:
    codes = (run[0][at + 1 : at + 4] for at in range(0, len(run[0]), 4))
    try:
        return bytes(
            int(code[1:], 16) if code[0] == "x" else int(code, 8) for code in codes
        ).decode()
    except UnicodeError:
        return run[0]
