"""What a list of results shows of each document."""

from dataclasses import dataclass

from p3_client.search.hit import Hit
from p3_client.web.wording import base_name, marked

_WHOLE_RECORD = 300
_EDGE = 2000


@dataclass(frozen=True, repr=False)
class Passage:
    pieces: list[tuple[str, bool]]
    """Each with whether it is a match."""
    page: int | None = None


def passages(hit: Hit) -> list[Passage]:
    text = hit.text()
    if "#" in base_name(hit.name) and len(text) <= _WHOLE_RECORD and not hit.pages():
        # A snippet ends with its cell, and would not say whom the row is about.
        pieces = marked(text, hit.places())
        return [Passage([(piece.replace("\n", " · "), is_match) for piece, is_match in pieces])]
    opening, close = (" ".join(edge.split()) for edge in (text[:_EDGE], text[-_EDGE:]))
    return [
        Passage(
            [
                ("" if opening.startswith(snippet) else "… ", False),
                *marked(snippet, snippet.highlights),
                ("" if close.endswith(snippet) else " …", False),
            ],
            snippet.page,
        )
        for snippet in hit.snippets()
    ]
