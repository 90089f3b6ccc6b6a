"""What lies within an S/MIME signature. It is not encrypted, and the signature is not checked."""

import re
from collections.abc import Iterator

from asn1crypto import cms

from p3_readers.base import Notice, ReadNested, WholeFile

_MIME = re.compile(rb"(?i)(?:[!-9;-~]+:.*\n(?:[ \t].*\n)*+){0,99}?(?:content-[\w-]+|mime-version):")


def read_signed(name: str, content: bytes, read_nested: ReadNested) -> Iterator[WholeFile | Notice]:
    # A signature that stands beside its text encloses nothing.
    if enclosed := cms.ContentInfo.load(content)["content"]["encap_content_info"]["content"].native:
        inner = "part.eml" if _MIME.match(enclosed) else re.sub(r"(?i)\.p7m$", "", name)
        text, notices = read_nested(inner, enclosed, None)
        yield from notices
        yield WholeFile(text)
