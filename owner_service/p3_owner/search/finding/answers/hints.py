"""What to try after a query found nothing. It all comes from the user's own documents."""

from p3_common.query.terms import loosened
from p3_common.query.tree import Shape, Tree, Word, wanted_terms
from p3_common.text.terms import Phrase, Query
from p3_common.wire.find_pb2 import Answer, FindRequest
from p3_owner.search.finding.leaves.settling import words_of
from p3_owner.search.finding.leaves.words import Words
from p3_owner.search.spelling.lexicon import Lexicon
from p3_owner.search.spelling.prospects import Prospects
from p3_owner.search.spelling.reach import Leeway, Reach

_MOST_DOUBTED = 8


def add_to(answer: Answer, request: FindRequest, tree: Tree, words: Words) -> None:
    view, terms = words.scope.view, wanted_terms(tree)
    answer.unsearchable = view.snapshot.versions.listing.unsearchable(view.folders)
    wanted = dict.fromkeys(word for term in terms for word in words_of(term, as_typed=True))
    unknown = [word for word in wanted if not words.is_known(word)]
    answer.unknown_words.extend(word.written.removesuffix("~") for word in unknown)
    bare = [term for term in terms if isinstance(term, Word)]
    answer.try_any = not request.any and len(bare) > 1 and any(w not in unknown for w in bare)
    if not 0 < len(unknown) <= _MOST_DOUBTED:
        return
    answer.try_loose = all(words.is_known(loosened(word, True)) for word in unknown)
    stretches = words.scope.stretches
    prospects = Prospects([Reach(Lexicon(s.segment.words), s.visible, False) for s in stretches])
    for word in unknown:
        if word.shape is Shape.WHOLE:
            words.checkpoint()
            alone = Query((Phrase((word.letters,), (0,)),))
            answer.corrections.update(prospects.corrections(alone, Leeway()))
