"""Base64 and quoted-printable as mail programs really write them."""

import binascii
import re

_NAMES = {
    "base64": re.compile(r"base[-_ ]?64|^\W*b64"),
    "quoted-printable": re.compile(r"quoted?[-_ ]?print|^\W*qp\b"),
    "uuencode": re.compile(r"uue"),
    "8bit": re.compile(r"[78][-_ ]?bit|binary|none|plain|text|utf|ascii|^\W*$"),
}
_FOOTER = re.compile(rb"^(?:[-_=*]{2,}[ \t]*\r?$|.*?[A-Za-z][.,:]? [A-Za-z]+[.,:]? )", re.MULTILINE)


def encoding_name(header: str) -> str:
    """One of the four that Python knows, whatever the spelling; else the header itself."""
    return next((name for name, form in _NAMES.items() if form.search(header.lower())), header)


def is_known(name: str) -> bool:
    return name in _NAMES


def split_footer(encoded: bytes) -> tuple[bytes, bytes]:
    """Mailing lists append plain text to a body in base64."""
    might_have = b" " in encoded or b"--" in encoded or b"__" in encoded
    footer = _FOOTER.search(encoded) if might_have else None
    return (encoded[: footer.start()], encoded[footer.start() :]) if footer else (encoded, b"")


def from_quoted_printable(encoded: bytes) -> tuple[bytes, bool]:
    """Gateways pad lines, which hides the = that joins the halves of a word."""
    joined = re.sub(rb"=[ \t]*\r?\n", b"", encoded)
    cut = re.search(rb"=[0-9A-F]\s*\Z", joined[-8:])
    return binascii.a2b_qp(joined[: -len(cut[0])] if cut else joined), not cut
