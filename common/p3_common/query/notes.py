"""What the parser says where it forgave something. No note repeats any of the query."""

from collections.abc import Collection
from difflib import get_close_matches

STRAY_QUOTE = "A quotation mark without a partner was ignored."
STRAY_BRACKET = "A bracket has no partner. Check how the query was read."
STRAY_OPERATOR = "An AND, OR or NOT with nothing to apply to was ignored."
SMALL_OPERATOR = "Operators are written in capitals, so a small 'or' or 'not' is a word to find."
NO_WORD = "Signs and symbols are not words, so they were ignored."
NOT_UNICODE = "Part of the query is not valid Unicode. Check the terminal's encoding."
MINUS = (
    "A - before a number leaves out the documents that have that number. "
    "To find a negative number, put it in quotes and add --literal."
)
SHORT_STAR = "A * needs at least two characters beside it, so it was ignored."
INNER_STAR = "A * inside a word, or at the start of one in a phrase, splits it into separate terms."
LONE_STAR = "A lone * stands for a word only between two words of a quoted phrase."
SPACED_NUMBER = "To find a long number however it is grouped, put all of it in quotes."
NO_SUCH_SAVED = "No saved search has the name after an @, so it was read as a word."
PHRASES_SPLIT = "The question has too many joined words to seek as phrases, so they count singly."


def no_such_field(field: str, fields: Collection[str], compared: bool) -> str:
    note = (
        "No document has the field that is compared, so the comparison finds nothing."
        if compared
        else "No document has a field of the name before a colon, so it was read as text."
    )
    return note + nearest_fields(field, fields, 0 if compared else 0.6)


def nearest_fields(field: str, fields: Collection[str], least_likeness: float) -> str:
    nearest = get_close_matches(field, sorted(iter(fields)), cutoff=least_likeness)
    names = ", ".join(name.replace(" ", "_") for name in nearest)
    return f" The nearest fields are: {names}." if nearest else ""
