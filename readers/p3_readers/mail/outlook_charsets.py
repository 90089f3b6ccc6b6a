"""The code pages by which an Outlook message says what its narrow strings mean."""

_CHARSETS = (
    {65001: "utf-8", 20127: "ascii", 20866: "koi8-r", 21866: "koi8-u", 54936: "gb18030"}
    | {50220: "iso-2022-jp", 50221: "iso-2022-jp", 51932: "euc-jp", 51949: "euc-kr"}
    | {28590 + part: f"iso-8859-{part}" for part in range(1, 16)}
)
# For each code page of Windows: its languages, and the code pages in which mail in them travels.
_WINDOWS = {
    874: ((0x1E,), ()),
    932: ((0x11,), (50220, 50221, 50222, 51932)),
    936: ((0x04,), (52936, 54936)),
    949: ((0x12,), (50225, 51949)),
    950: ((0x0404, 0x0C04, 0x1404), ()),
    1250: ((0x05, 0x0E, 0x15, 0x18, 0x1A, 0x1B, 0x1C, 0x24), (28592,)),
    1251: (
        (
            0x02,
            0x19,
            0x22,
            0x23,
            0x28,
            0x2F,
            0x3F,
            0x40,
            0x44,
            0x50,
            0x0C1A,
            0x1C1A,
            0x201A,
            0x281A,
        ),
        (866, 20866, 21866, 28595),
    ),
    1253: ((0x08,), (28597,)),
    1254: ((0x1F, 0x2C, 0x43), (28599,)),
    1255: ((0x0D,), (28598, 38598)),
    1256: ((0x01, 0x20, 0x29), (28596,)),
    1257: ((0x25, 0x26, 0x27), (28594, 28603)),
    1258: ((0x2A,), ()),
}
_BY_LANGUAGE = {each: page for page, (languages, _) in _WINDOWS.items() for each in languages}
_BY_INTERNET = {each: page for page, (_, pages) in _WINDOWS.items() for each in pages}


def charset(page: int) -> str | None:
    return _CHARSETS.get(page, f"cp{page}") if page else None


def page_of_locale(locale: int) -> int:
    if not locale:
        return 0
    return _BY_LANGUAGE.get(locale & 0xFFFF) or _BY_LANGUAGE.get(locale & 0x3FF, 1252)


def page_of_internet(page: int) -> int:
    """The code page that the sender's Windows is likely to have had."""
    return _BY_INTERNET.get(page, page)
