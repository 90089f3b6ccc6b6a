"""Short records made of a corpus's words, as devices and exports send them."""

import random
from collections.abc import Iterator, Sequence
from pathlib import Path

from bench.questions import Question, documents_in, text_of
from p3_common.text.words import split


def short_texts(corpus: Path, avoiding: Sequence[Question] = ()) -> Iterator[str]:
    """Endless texts of 30 words, at the corpus's frequencies, that answer none of the questions."""
    chooser = random.Random(1)
    paths = documents_in(corpus)
    sample = chooser.sample(paths, min(len(paths), 50))
    words = [word for path in sample for word in split(text_of(path))]
    while True:
        text = " ".join(chooser.choices(words, k=30))
        if not any(question.phrase in text for question in avoiding):
            yield text
