"""What a list of results shows of a document's text."""

from dataclasses import dataclass

from p3_client.search.hit import Hit
from p3_client.web.wording import marked

_EDGE = 2000


@dataclass(frozen=True, repr=False)
class Passage:
    pieces: list[tuple[str, bool]]
    """Each with whether it is a match."""
    page: int | None = None


def passages(hit: Hit) -> list[Passage]:
    """The best one, unless the text is empty."""
    text = hit.text()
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
        for snippet in hit.snippets()[:1]
    ]
