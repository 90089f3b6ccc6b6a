"""What the cloud saw of one search, in a sentence. docs/security.md has the whole of it."""

from collections.abc import Mapping, Sequence

from p3_client.search.question import Question
from p3_common.query import parser, tree
from p3_common.text.clauses import Clause, clauses_of, longest
from p3_common.text.terms import Phrase, is_prefix
from p3_common.wire.find_pb2 import PhrasesWanted

_PIECE_WORDS = 4
_EACH_PHRASE = "the matches of each phrase on its own"
_EACH_SPELLING = "the matches of each spelling on its own"


def cloud_saw(question: Question, scheme: str, gaps_spelt: bool = False) -> str:
    """Of a search that went to the cloud whole."""
    phrases = question.query.as_searched().phrases
    clauses = [clause for phrase in phrases for clause in clauses_of(phrase, question.loose)]
    more = {
        "the matches of each word on its own": question.words,
        _EACH_PHRASE: len(phrases) > 1 and not question.words,
        _EACH_SPELLING: gaps_spelt or question.loose or any(map(_has_prefix, phrases)),
        "which documents were fetched to compare their signs": question.literal,
    }
    in_order = any(longest(each) > 1 for each in clauses)
    return _sentence(scheme, clauses, in_order, gaps_spelt, more)


def cloud_saw_of_leaves(wanted: PhrasesWanted, read_texts: bool, scheme: str) -> str:
    """Of a search that the owner answered, and of which the cloud got only those phrases."""
    sent = wanted.phrases
    fetched = "which documents were fetched to compare their texts with the query"
    if not sent:
        also = f"; also {fetched}" * read_texts
        return f"The cloud heard nothing of the query, and saw only which documents you open{also}."

    leaves = [leaf for each in sent for leaf, _ in tree.leaves(parser.read_back(each))]
    ordered = [leaf for leaf in leaves if isinstance(leaf, tree.Ordered | tree.Literal)]
    clauses = [clause for leaf in ordered for clause in clauses_of(leaf.phrase, leaf.loose)]
    bundled = any(isinstance(leaf, tree.Date | tree.Number) for leaf in leaves)
    gaps_spelt = any(map(_has_gap, clauses)) and not wanted.notes
    widened = any(leaf.loose or _has_prefix(leaf.phrase) for leaf in ordered)
    more = {
        _EACH_PHRASE: len(sent) > 1,
        _EACH_SPELLING: gaps_spelt or bundled or widened,
        "enough to recognise that a date or a long number was sought": bundled,
        fetched: read_texts,
    }
    return _sentence(scheme, clauses, bool(ordered or bundled), gaps_spelt, more)


def _sentence(
    scheme: str,
    clauses: Sequence[Clause],
    in_order: bool,
    gaps_spelt: bool,
    more: Mapping[str, bool],
) -> str:
    if scheme == "paper":
        seen = "which documents hold each of your words and how often, and which matched"
        if in_order:
            seen += ", and it can now work out where every word stands in every document"
        return f"Under the paper scheme the cloud saw {seen}."

    in_runs = not gaps_spelt and any(map(_has_gap, clauses))
    also = {
        # Where one gap was not spelt out, another of the query may have been.
        "the documents, counts and places of each four-word piece": any(
            longest(clause) > _PIECE_WORDS for clause in clauses
        ),
        "the documents, counts and places of each run of words beside a *, "
        "from which a run of one word can be guessed": in_runs,
        **more,
    }
    seen = "".join(f"; also {text}" for text, applies in also.items() if applies)
    return (
        "The cloud was not sent your words, but saw how many there are, which documents matched"
        f"{', one place in each' * in_order}, whether this was searched before, "
        f"and which documents you open{seen}."
    )


def _has_prefix(phrase: Phrase) -> bool:
    return any(map(is_prefix, phrase.words))


def _has_gap(clause: Clause) -> bool:
    return any(step.gap for step in clause)
