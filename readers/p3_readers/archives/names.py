"""The names of an archive's members, which older programs write in the local code page."""

import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress

from p3_readers.base import Notice
from p3_readers.characters import charsets, code_pages

_GUESSED = "The encoding of its members' names was guessed as {}. If that is wrong, use --encoding."

_UTF8_NAME, _UNICODE_PATH = 0x800, 0x7075
_LATIN = "[À-ÖØ-öø-ɏ]"
_ACCENTS = rf"(?:[ -~]|(?:(?<![^ -~]){_LATIN}{{1,2}}(?![^ -~])))*"
_WESTERN = rf"(?!.*(?:[a-z][À-Þ]|[ÐðÞþÝý]|[^A-Za-z]{_LATIN}{{2}}[^A-Za-z])){_ACCENTS}"
_READS_WELL = {
    "cp850": _WESTERN,
    "cp1252": _WESTERN,
    "cp932": "(?=.*[ぁ-ヶ])[ -~　-ヿ一-鿿！-～]*",
    "cp866": "(?!.*[а-я][А-Я])[ -~А-яЁё№]*",
    "cp1251": "(?!.*[а-я][А-Я])[ -~А-яЁё№]*",
}
"""Names are too short for statistics, so the first of these that fits is taken."""
_COMMON_HANGUL = (
    "가간강개거건검게결경계고공과관교구국그금기김나내년는다단담당대도동드등라래력로록료류를리"
    "마명목무문물미민바박반발방법변병보복본부분비사산상새생서선설성세소수술스시식신실아안약양"
    "어업에여역연영예오요용우원월위유은을음의이인일임입자작장재전정제조종주중증지진차처청체최"
    "출치파표하학한해행현호화확환회"
)
_OTHERS = [
    "gb18030",
    "big5",
    "cp932",
    "cp949",
    "cp852",
    "cp866",
    "cp737",
    "cp857",
    "cp862",
    "cp874",
]


def zip_names(entries: list[zipfile.ZipInfo], chosen: str | None) -> tuple[list[str], list[Notice]]:
    return decoded([_stated_name(entry) for entry in entries], chosen)


def decoded(names: list[bytes], chosen: str | None) -> tuple[list[str], list[Notice]]:
    """Many programs write UTF-8 without saying so."""
    local = {name: None for name in names if not _decodes(name, "utf-8")}
    codec, notices = "utf-8", []
    if local:
        sample = b" / ".join(local)[: 1 << 14].rpartition(b" / ")[0] if len(local) > 99 else b""
        sample = sample or b" / ".join(local)
        if chosen and _decodes(sample, chosen):
            codec = charsets.look_up(chosen)
        else:
            codec = _guess(sample)
            notices.append(Notice(_GUESSED.format(codec)))
    return [name.decode(codec if name in local else "utf-8", "replace") for name in names], notices


def _stated_name(entry: zipfile.ZipInfo) -> bytes:
    """Not `filename`, which depends on the version of Python."""
    if entry.flag_bits & _UTF8_NAME:
        return entry.orig_filename.encode()
    name = entry.orig_filename.encode("cp437")
    for kind, data in _extras(entry.extra):
        # The checksum shows that no program has renamed the member since.
        if kind == _UNICODE_PATH and data[:5] == struct.pack("<BI", 1, zlib.crc32(name)):
            return data[5:] or name
    return name


def _extras(extra: bytes) -> Iterator[tuple[int, bytes]]:
    start = 0
    while start + 4 <= len(extra):
        kind, size = struct.unpack_from("<HH", extra, start)
        yield kind, extra[start + 4 : start + 4 + size]
        start += 4 + size


def _decodes(content: bytes, codec: str) -> bool:
    with suppress(ValueError, LookupError):
        content.decode(charsets.look_up(codec))
        return True
    return False


def _guess(sample: bytes) -> str:
    for codec, form in _READS_WELL.items():
        if re.fullmatch(form, sample.decode(codec, "replace")):
            return codec
    # The same bytes are valid in Korean and in Chinese, but then they give rare syllables.
    korean = re.sub("[ -~]", "", sample.decode("cp949", "replace"))
    if 2 * sum(map(_COMMON_HANGUL.__contains__, korean)) > len(korean):
        return "cp949"
    if _decodes(sample, "gb2312"):
        return "gb18030"
    return code_pages.most_likely(sample, _OTHERS) or "cp437"
