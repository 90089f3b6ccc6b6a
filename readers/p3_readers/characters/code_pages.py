"""Guesses the legacy code page of bytes that are not UTF-8."""

import re

_CANDIDATES = """
cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 cp1258 cp874 iso8859_2 iso8859_5 iso8859_7
koi8_r koi8_u cp866 cp850 mac_roman cp932 euc_jp gb18030 big5 cp949 utf_16_le utf_16_be
"""
_LETTER = "A-Za-zÀ-ÖØ-öø-ÿŠšŽžŒœ"
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_NOT_WESTERN = re.compile(
    rf"""
      [À-ÿ]{{4}} | (?<![{_LETTER}])[À-ÿ]{{3}}(?![{_LETTER}])   # words of another alphabet
    | [{_LETTER}][ƒ†‡ˆ‰‹›‚˜¡¢£¤¥¦§¨©¬¯±³¶¸¹¼½¾¿]+[{_LETTER}]  # a sign where a letter should be
    | [a-z][À-ÖØ-ÞŠŽŒŸ][a-z]                                   # a capital within a word
    | [¡-¿]{{2}}[À-ÿ] | [À-ÿ][¡-¿][À-ÿ]                         # halves of double-byte characters
    | \ufffd
    """,
    re.VERBOSE,
)
# What letters of these languages turn into when their code page is read as Windows-1252,
# and letters that speak against it.
_LOOK_ALIKES = {
    "cp1254": (re.compile("[ðþýÝÞ]"), re.compile("[áéíóúæšž]")),
    "cp1250": (re.compile("[šž]|øí|[bdmpv]ì[a-z]"), re.compile("[àåçñ]")),
}


def guess(sample: bytes) -> str:
    """Statistics need more than a short note gives, so Windows-1252 wins where it reads well."""
    western = sample.decode("cp1252", "replace")
    runs = len(_NOT_ASCII.findall(western))
    if 10 * len(_NOT_WESTERN.findall(western)) <= runs:
        for codec, (signs, against) in _LOOK_ALIKES.items():
            if 5 * len(signs.findall(western)) > runs and not against.search(western):
                return codec
        return "cp1252"
    return most_likely(sample, _CANDIDATES.split()) or "cp1252"


def most_likely(sample: bytes, codecs: list[str]) -> str | None:
    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=codecs, preemptive_behaviour=False)
    for match in matches:
        # Short Japanese also decodes as rare Korean syllables, but kana do not arise by chance.
        if (
            match.encoding == "cp932"
            and 5 * len(re.findall("[ぁ-ん]", str(match))) > len(sample) / 2
        ):
            return match.encoding
    best = matches.best()
    return best.encoding if best else None
