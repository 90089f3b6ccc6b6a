"""Numbers as people save them."""

import math
import re

from p3_common.fields import readings
from p3_common.fields.readings import FIRST_WAY, NUMBER, SECOND_WAY, TEXT, TWO_WAYS, Reading
from p3_common.text.normal_forms import normalised

DECIMAL_MARKS = ("point", "comma")
CURRENCIES = ("USD", "EUR", "GBP", "CHF", "JPY", "CAD", "AUD", "INR", "SEK", "NOK", "DKK")

_EXACT_DIGITS = 15
_CURRENCY = rf"[A-Z]{{0,2}}[$€£¥₹₩₽₺₪₫฿]|{'|'.join(CURRENCIES)}|kr\.?|Rs\.?"
# Other letters that touch the digits make a name, such as room 12B.
_JOINED_UNIT = (
    r"[%‰$€£¥₹₩₽₺₪₫฿]|°[CF]?|[^\W\d_]{1,5}/[\w./]{1,12}"
    r"|(?i:[kmμunc]?g|mcg|[mdcμ]l|[kcm]m|m?mol|mmhg|bpm|kpa|iu|lbs?|oz|ms|min|kcal|kwh?)|[mlsh]"
)
_SPACED_UNIT = (
    r"(?!(?i:k|mn|bn|mio|thousand|million|billion|[ap]\.?m\.?|cr|dr)\Z)"
    r"(?:[^\W\d_]{1,12}(?:/[\w./]{1,12}|[23.])?|/[^\W\d_]{1,5}|x?10[*^]?\d\d?/\w{1,3})"
)
_AMOUNT = re.compile(
    rf"(?P<sign>[-+]?) ?(?:(?P<currency>{_CURRENCY}) ?(?P<inner>-?))?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?)(?P<power>[eE][-+]?[0-9]{1,3})?(?P<last>-?)"
    rf"(?: ?(?P<joined>{_JOINED_UNIT})| (?P<spaced>{_SPACED_UNIT}))?"
)
_BRACKETS = re.compile(r"([^()0-9-]{0,4})\(([^()-]+)\)([^()-]*)")
_PLAIN = str.maketrans("−–’٫٬", "--'.,")


def _written_with(mark: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+"
    lakhs = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if group == "," else thousands
    return re.compile(rf"([0-9]*|{thousands}|{lakhs})(?:[{mark}]([0-9]+))?")


_WAYS = _written_with(".", ","), _written_with(",", ".")
_GROUPING = str.maketrans("", "", ".,' ")


def read_number(value: str) -> Reading:
    if not value.isascii():
        value = normalised("NFKC", value).translate(_PLAIN)
        value = re.sub(r"\d", lambda digit: str(int(digit[0])), value)
    value = value.strip().removeprefix("'")  # With which a spreadsheet keeps leading zeros.
    if value.startswith('="'):
        value = value[2:].removesuffix('"')
    if bracketed := _BRACKETS.fullmatch(value):
        value = "-" + "".join(bracketed.groups())
    if not (match := _AMOUNT.fullmatch(value)):
        return TEXT
    minuses = "".join(filter(None, match.group("sign", "inner", "last"))).count("-")
    digits, power = match["digits"], match["power"] or ""
    point, comma = (_value(way.fullmatch(digits), "-" * minuses, power) for way in _WAYS)
    first, second = comma if point is None else point, point if comma is None else comma
    if first is None or second is None:
        return TEXT
    form = NUMBER | (SECOND_WAY if point is None else FIRST_WAY if comma is None else 0)
    form |= TWO_WAYS * (first != second)
    form |= readings.CODE * (digits[0] == "0" and digits[1:2].isdigit())
    form |= readings.INEXACT * (len(digits) > _EXACT_DIGITS and digits.isdigit())
    unit = match["currency"] or match["joined"] or match["spaced"] or ""
    return Reading(form, first, second, unit.casefold())


def _value(match: re.Match[str] | None, sign: str, power: str) -> float | None:
    if not match or len(sign) > 1:
        return None
    value = float(f"{sign}{match[1].translate(_GROUPING) or 0}.{match[2] or 0}{power}")
    return value if math.isfinite(value) else None
