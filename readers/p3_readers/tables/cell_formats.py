"""Spells a worksheet's numbers and dates as their formats show them, in English.

openpyxl and calamine tell dates from numbers, but neither applies a format.
"""

import operator
import re
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache

_TOKEN = re.compile(
    r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|am/pm|a/p|e[+-]|y+|m+|d+|h+|s+|.', re.IGNORECASE
)
_MONTHS = "January February March April May June July August September October November December"
_DAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
_DIGITS = ("0", "#", "?")
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">": operator.gt,
    ">=": operator.ge,
    "<>": operator.ne,
}
_ROUNDING = Context(prec=400, rounding=ROUND_HALF_UP)


def spellings(value: float, code: str, epoch: datetime) -> tuple[str, str]:
    """As shown, and as stored: a date in ISO 8601, or a number in full."""
    stored = f"{value:.15g}"  # Excel keeps 15 digits, which hides binary rounding.
    sections = _sections(code)
    tokens, is_signed = _section_for(value, sections)
    try:
        if any(re.match(r"[ymdhs]|\[[hms]+\]", token.lower()) for token in tokens):
            return _date(value, tokens, epoch)
        sign = "-" if value < 0 and is_signed else ""
        return sign + _number(abs(Decimal(stored)), tokens), stored
    except (ArithmeticError, ValueError):
        return stored, stored


def _section_for(value: float, sections: list[list[str]]) -> tuple[list[str], bool]:
    """Also whether it needs a minus, which a section for negative values has of its own."""
    conditions = [next(filter(None, map(_CONDITION.fullmatch, each)), None) for each in sections]
    if not any(conditions):
        index = 1 if value < 0 else 2 if value == 0 else 0
        return sections[index if index < len(sections) else 0], len(sections) == 1
    for tokens, condition in zip(sections, conditions, strict=True):
        if not condition or _COMPARISONS[condition[1]](value, float(condition[2])):
            return tokens, "-" not in "".join(map(_literal, tokens))[:1]
    return ["general"], True


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[list[str]]:
    """The tokens for positive, negative and zero values."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _literal(token: str) -> str:
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]  # A currency, then a locale.
    if token[0] in "[_*":
        return ""  # A colour, a condition or padding.
    return token[1:] if token[0] == "\\" else token.strip('"')


def _number(value: Decimal, tokens: list[str]) -> str:
    places = [at for at, token in enumerate(tokens) if token in _DIGITS]
    if not places:
        return "".join(
            f"{float(value):.15g}" if token.lower() in ("general", "@") else _literal(token)
            for token in tokens
        )
    if "/" in tokens and "?" in tokens:
        raise ValueError("Fractions are spelled as decimals.")
    # Several points are part of a mask, as in 000.000.000-00.
    point = tokens.index(".") if tokens[: places[-1]].count(".") == 1 else places[-1] + 1
    exponent = next((at for at, token in enumerate(tokens) if token.lower() in ("e+", "e-")), None)
    if exponent is not None:
        return f"{float(value):.{sum(point < at < exponent for at in places)}E}"

    after = tokens[places[-1] + 1 :]
    thousands = next((at for at, token in enumerate(after) if token != ","), len(after))
    value = value.scaleb(2 * tokens.count("%") - 3 * thousands)
    decimals = [tokens[at] for at in places if at > point]
    rounded = _ROUNDING.quantize(value, Decimal(1).scaleb(-len(decimals)))
    whole, _, fraction = f"{rounded:f}".partition(".")
    whole = whole.lstrip("0").rjust(tokens[:point].count("0"), "0")
    fraction = fraction.rstrip("0").ljust(decimals.count("0"), "0")

    first = min(places[0], point)
    if "," in tokens[first:point][: places[-1] - first]:
        whole = re.sub(r"(?<=\d)(?=(\d{3})+$)", ",", whole)
    else:
        whole = _fill(whole, tokens[first:point])
    before, behind = ("".join(map(_literal, part)) for part in (tokens[:first], after[thousands:]))
    return before + whole + (f".{fraction}" if fraction else "") + behind


def _fill(digits: str, mask: list[str]) -> str:
    """Puts digits into a mask such as 000-00-0000, from the right."""
    filled = ""
    for token in reversed(mask):
        if token in _DIGITS:
            digits, filled = digits[:-1], digits[-1:] + filled
        else:
            filled = _literal(token) + filled
    return digits + filled


def _date(value: float, tokens: list[str], epoch: datetime) -> tuple[str, str]:
    seconds = round(value * 86_400)
    # Excel counts a 29 February 1900, which there never was.
    moment = epoch + timedelta(days=epoch.year < 1900 and 0 < value < 60, seconds=seconds)
    codes = [token.lower() for token in tokens]
    hour = (moment.hour - 1) % 12 + 1 if {"am/pm", "a/p"} & set(codes) else moment.hour
    units = [(at, code.lstrip("[")[0]) for at, code in enumerate(codes) if _is_unit(code)]
    # An m means minutes after hours or before seconds, and the month anywhere else.
    minutes = {
        at
        for index, (at, unit) in enumerate(units)
        if unit == "m"
        and ((index and units[index - 1][1] == "h") or "s" in dict(units[index + 1 :][:1]).values())
    }

    def spell(at: int, code: str) -> str:
        if code in ("am/pm", "a/p"):
            return code.upper().split("/")[moment.hour >= 12]
        if not _is_unit(code):
            return _literal(tokens[at])
        if code[0] == "[":
            return f"{seconds // {'h': 3600, 'm': 60, 's': 1}[code[1]]:0{len(code) - 2}}"
        if code[0] == "y":
            return str(moment.year)[-2 if len(code) <= 2 else 0 :]
        if code[0] in "md" and len(code) > 2:
            names, index = (
                (_MONTHS, moment.month - 1) if code[0] == "m" else (_DAYS, moment.weekday())
            )
            return names.split()[index][: {3: 3, 5: 1}.get(len(code))]
        month_or_minute = moment.minute if at in minutes else moment.month
        number = {"m": month_or_minute, "d": moment.day, "h": hour, "s": moment.second}[code[0]]
        return f"{number:0{len(code)}}"

    shown = "".join(spell(at, code) for at, code in enumerate(codes))
    if not any(unit in "yd" for _, unit in units):
        return shown, shown
    return shown, moment.isoformat(" ").removesuffix(" 00:00:00")


def _is_unit(code: str) -> bool:
    return re.fullmatch(r"y+|m+|d+|h+|s+|\[(h+|m+|s+)\]", code) is not None
