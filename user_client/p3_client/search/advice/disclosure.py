"""What the cloud saw of one search, in a sentence. docs/security.md has the whole of it."""

from p3_client.search.question import Question
from p3_common.text.clauses import clauses_of, longest
from p3_common.text.terms import is_prefix

_PIECE_WORDS = 4


def cloud_saw(question: Question, scheme: str) -> str:
    phrases = question.query.as_searched().phrases
    clauses = [clause for phrase in phrases for clause in clauses_of(phrase, question.loose)]
    in_order = [clause for clause in clauses if longest(clause) > 1]
    gapless = [clause for clause in in_order if not any(step.gap for step in clause)]
    if scheme == "paper":
        seen = "which documents hold each of your words and how often, and which matched"
        if in_order:
            seen += ", and it can now work out where every word stands in every document"
        return f"Under the paper scheme the cloud saw {seen}."

    spelt = question.loose or any(is_prefix(word) for each in phrases for word in each.words)
    more = {
        "the documents, counts and places of each four-word piece": any(
            longest(clause) > _PIECE_WORDS for clause in gapless
        ),
        "the documents, counts and places of each run of words beside a *, "
        "from which a run of one word can be guessed": gapless != in_order,
        "the matches of each word on its own": question.words,
        "the matches of each phrase on its own": len(phrases) > 1 and not question.words,
        "the matches of each spelling on its own": spelt,
        "which documents were fetched to compare their signs": question.literal,
    }
    seen = "".join(f"; also {text}" for text, applies in more.items() if applies)
    return (
        "The cloud was not sent your words, but saw how many there are, which documents matched"
        f"{', one place in each' * bool(in_order)}, whether this was searched before, "
        f"and which documents you open{seen}."
    )
