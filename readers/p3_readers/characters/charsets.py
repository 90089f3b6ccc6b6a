"""The names by which files and users call an encoding."""

import codecs
import re
from contextlib import suppress

import webencodings

# As in browsers: files that declare one of these are written in its superset.
_SUPERSETS = {
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "tis-620": "cp874",
    "iso8859-11": "cp874",
    "big5": "big5hkscs",
}


def look_up(label: str) -> str:
    """Python's codec for one of its own names, or for one that browsers or mail programs use."""
    name = label.strip(" \t'\";").lower()
    bare = re.sub(r"^x-|^unicode-1-1-", "", name)
    for spelling in (bare, re.sub(r"^(?:windows|win|cp|ms|ibm|dos)[-_ ]?(?=\d+$)", "cp", bare)):
        with suppress(LookupError):
            return codecs.lookup(spelling).name
    known = webencodings.lookup(name)
    return codecs.lookup(known.codec_info.name if known else name).name


def codec_of_label(label: str | None) -> str | None:
    if not label:
        return None
    try:
        codec = look_up(label)
        # A label that could be read as ASCII cannot truly mean UTF-16 or EBCDIC.
        readable = b"text".decode(codec) == "text"
    except (LookupError, ValueError):
        return None
    return _SUPERSETS.get(codec, codec) if readable else None
