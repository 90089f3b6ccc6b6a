"""Signs: what stands between words, other than white space. Only a literal query minds them."""

import re

from p3_common.text import words
from p3_common.text.characters import VISIBLE
from p3_common.text.normal_forms import normalised

# Word processors put these in the place of what was typed.
_AS_TYPED = str.maketrans(
    dict.fromkeys("‐‒–—―−", "-") | dict.fromkeys("‘’‚", "'") | dict.fromkeys("“”„", '"')
)
_BLANKS = re.compile(r"\s+")


def signs_in(separator: str) -> str:
    visible = normalised("NFKC", separator.translate(VISIBLE))
    return _BLANKS.sub("", visible.translate(_AS_TYPED))


def separators(text: str) -> list[str]:
    """What stands before each word, and then what follows the last."""
    spans = words.spans(text)
    ends = [0, *(span.end for span in spans)]
    starts = [*(span.start for span in spans), len(text)]
    return [text[end:start] for end, start in zip(ends, starts, strict=True)]


def around_words(text: str, anywhere: bool) -> list[tuple[str, str]]:
    """The signs before and after each word.

    Words that may stand `anywhere` share only the signs that touch both. Signs that touch neither
    go with the second, as in `INR > 2`.
    """
    between = separators(text)
    before, after = between[:-1], between[1:]
    if anywhere:
        for place, separator in enumerate(between[1:-1]):
            if blank := _BLANKS.search(separator):
                after[place], before[place + 1] = (
                    separator[: blank.start()],
                    separator[blank.end() :],
                )
    return list(zip(map(signs_in, before), map(signs_in, after), strict=True))
