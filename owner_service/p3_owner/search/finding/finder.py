"""One call of Find: the answer, or else what the cloud or the client must settle for it."""

import hashlib
import json
from functools import cache, lru_cache

from google.protobuf.json_format import MessageToDict

from p3_common.errors import InputError, IntegrityError, LimitError
from p3_common.query.reading import reading
from p3_common.query.tree import Folder, InField, Word
from p3_common.rpc.callers import Caller
from p3_common.schemes.base import Work
from p3_common.wire import find_pb2 as wire
from p3_owner.collection.snapshots.views import View
from p3_owner.collection.words.sections import COUNTS
from p3_owner.parts import Parts
from p3_owner.search.finding import questions
from p3_owner.search.finding.answers import hints, paging
from p3_owner.search.finding.answers.answering import Answering
from p3_owner.search.finding.answers.arrivals import Arrivals
from p3_owner.search.finding.answers.cursors import Cursors
from p3_owner.search.finding.completing import completions
from p3_owner.search.finding.fields import listing
from p3_owner.search.finding.fields.conditions import Conditions
from p3_owner.search.finding.fields.view import FieldView
from p3_owner.search.finding.leaves.phrases import trapdoor_for
from p3_owner.search.finding.leaves.settling import Leaves
from p3_owner.search.finding.leaves.words import Words
from p3_owner.search.finding.pacing import Checkpoint, Pacer
from p3_owner.search.finding.questions import Question
from p3_owner.search.finding.saved import SavedSearches, key_of
from p3_owner.search.finding.scope import Scope
from p3_owner.search.issuing import STRAYS, Trapdoors
from p3_owner.search.spelling.lexicon import require_language
from p3_owner.search.verifying import UNVERIFIABLE, Verifier

_KEPT_SCOPES = 8
_LISTED_WORDS = 40
_COMPLETION_ENTRY_SECONDS = 60
_SEARCH_ENTRY_SECONDS = 3600
_QUERY = "query", "exact", "any", "loose", "language", "literal"
_ASKED = *_QUERY, "within", "since", "until", "count_by", "per"
_MORE_WORDS = f"A * matched more words than the {_LISTED_WORDS} that are listed. All were sought."
_NO_SUCH_FOLDER = (
    "A folder that the query names with in: is empty or does not exist. "
    "If you expected documents there, check its capitals and accents."
)
_UNCOUNTED = "The owner is still counting the words of some documents, so the order may change."


class Finder:
    def __init__(self, parts: Parts, trapdoors: Trapdoors, verifier: Verifier) -> None:
        self._parts, self._trapdoors, self._verifier = parts, trapdoors, verifier
        self._collection, self._settings = parts.collection, parts.settings
        self.saved = SavedSearches(parts)
        self._pacer = Pacer(parts.settings.find_seconds)
        self._scope_of = lru_cache(_KEPT_SCOPES)(Scope)

    def find(
        self, caller: Caller, request: wire.FindRequest, require_wanted: Checkpoint
    ) -> wire.FindResponse:
        scheme = self._parts.keys.keyring.scheme
        response = wire.FindResponse(scheme=scheme.name, date_order=self._settings.date_order or "")
        if request.verify and not scheme.verifiable:
            raise InputError(UNVERIFIABLE)
        is_exact, is_paper = request.HasField("exact"), scheme.name == "paper"
        if is_exact and is_paper and request.sort != paging.RELEVANCE:
            response.declined = True
            return response
        view = self._view(caller, request, response)
        if request.verify and request.settled.phrases:
            self._verifier.verify_apart(caller, request.settled, Work(require_wanted))
        with self._pacer.paced(caller.id, require_wanted) as checkpoint:
            fields = FieldView(self._scope_of(view), request, self._settings, checkpoint)
            saved, used = cache(lambda: self.saved.queries(caller)), dict[str, str]()

            def look_up(name: str) -> str | None:
                query = saved().get(key_of(name))
                return query and used.setdefault(name, query)

            if is_exact:
                question = questions.exact(request, self._settings, all_to_cloud=is_paper)
            else:
                question = questions.typed(request, self._settings, look_up, lambda: fields)
            language = require_language(request.language)
            words = Words(fields.scope, language, not is_exact, checkpoint)
            self._record(caller, request, used)  # First, since even a refusal can count matches.
            self._step(caller, request, question, words, fields, response)
        return response

    def complete(
        self, caller: Caller, request: wire.CompleteRequest, require_wanted: Checkpoint
    ) -> list[str]:
        with self._pacer.paced(caller.id, require_wanted) as checkpoint:
            found = completions(self._scope_of(self._collection.view(caller)), request, checkpoint)
        if self._parts.audit.is_due(caller.name, "complete", "", _COMPLETION_ENTRY_SECONDS):
            self._parts.audit.record(caller.name, "complete")
        return found

    def fields(
        self, caller: Caller, request: wire.FieldsRequest, require_wanted: Checkpoint
    ) -> wire.FieldsResponse:
        scope = self._scope_of(self._collection.view(caller))
        asked = wire.FindRequest(within=request.within)
        with self._pacer.paced(caller.id, require_wanted) as checkpoint:
            response = listing.listed(FieldView(scope, asked, self._settings, checkpoint))
        response.warnings.extend(filter(None, [scope.view.loss]))
        self._parts.audit.record(caller.name, "fields")
        return response

    def _view(self, caller: Caller, request: wire.FindRequest, response: wire.FindResponse) -> View:
        settled, views = request.settled, self._collection.views
        if (settled.phrases or settled.texts) and not settled.manifest:
            raise InputError("The matches do not say which state they are of. Search again.")
        if settled.manifest:
            view, response.manifest = views.recall(caller, settled.manifest), settled.manifest
        else:
            view = self._collection.view(caller)
            response.manifest = views.name(view)
        response.cloud_addresses.extend(self._settings.cloud_for_users)
        if self._collection.collector.strays:
            response.warnings.append(STRAYS)
        if loss := view.loss:
            if request.verify:
                raise IntegrityError(loss)
            response.warnings.append(loss)
        return view

    def _step(
        self,
        caller: Caller,
        request: wire.FindRequest,
        question: Question,
        words: Words,
        fields: FieldView,
        response: wire.FindResponse,
    ) -> None:
        tree, settled, scope = question.tree, request.settled, words.scope
        sort = questions.sort_of(request, tree)
        leaves = Leaves(tree, words, Conditions(fields, self._parts.keys.keyring))
        answering = Answering(request, tree, words, leaves)
        _describe(question, words, leaves, response)
        arrivals = None
        if request.HasField("follow"):
            arrivals = Arrivals(self._parts, caller.id, request, scope)
            if not arrivals:
                response.answer.CopyFrom(arrivals.answer())
                return
        if leaves.for_cloud and not settled.phrases:
            # A verification repeats the search of all of a user's segments.
            view = arrivals.view() if arrivals and not request.verify else scope.view
            sought, language = leaves.for_cloud, request.language
            response.phrases.phrases.extend(map(reading, sought))
            response.phrases.trapdoor, notes = trapdoor_for(
                sought, language, view, caller, self._trapdoors, self._parts.keys.keyring
            )
            response.phrases.notes.extend(notes)
            return
        leaves.learn(settled)
        if leaves.for_texts and not settled.texts:
            undecided = answering.undecided()
            candidates = (undecided & arrivals.mask if arrivals else undecided).nonzero()[0]
            self._require_few(len(candidates))
            if len(candidates):
                response.texts.leaves.extend(map(reading, leaves.for_texts))
                response.texts.candidates.extend(scope.found(candidates))
                keys = (leaf.field for leaf in leaves.for_texts if isinstance(leaf, InField))
                leaves.conditions.add_long_values(keys, candidates, response.texts.candidates)
                return
        cursors = Cursors(self._parts.keys.keyring, caller.id, request, question.reading)
        answer = (
            arrivals.answer(answering.matches()) if arrivals else answering.answer(sort, cursors)
        )
        response.notes.extend([*answering.notes, *fields.notes])
        response.warnings.extend(fields.warnings())
        response.warnings.extend(dict.fromkeys(leaves.warnings))
        if not (answer.total or arrivals or request.HasField("exact")):
            hints.add_to(answer, request, tree, words)
        is_ranked = answer.hits and not arrivals and sort == paging.RELEVANCE
        if is_ranked and not all(each.segment.file.has(COUNTS) for each in scope.stretches):
            response.notes.append(_UNCOUNTED)
        response.answer.CopyFrom(answer)

    def _require_few(self, candidates: int) -> None:
        if candidates > (most := self._settings.max_texts):
            raise LimitError(
                f"Signs, nearness and phrases in long fields are checked by reading, and "
                f"{candidates:,} documents would have to be read, where the limit is {most:,}. "
                "Add a word, or narrow the search with --in, --since or --until."
            )

    def _record(self, caller: Caller, request: wire.FindRequest, saved: dict[str, str]) -> None:
        """Once for a search. The client says what only continues one, so that holds for a while."""
        asked = wire.FindRequest(**{f.name: v for f, v in request.ListFields() if f.name in _ASKED})
        search = repr((caller.id, asked.SerializeToString(), saved)).encode()
        goes_on = request.settled.manifest or request.cursor or request.follow.after
        audit, seconds = self._parts.audit, _SEARCH_ENTRY_SECONDS if goes_on else 0
        if not audit.is_due(caller.name, "search", hashlib.sha256(search).hexdigest(), seconds):
            return
        detail = ""
        if self._settings.audit_phrases:
            named = MessageToDict(asked, preserving_proto_field_name=True)
            exact = {k.removesuffix("_phrases"): v for k, v in named.pop("exact", {}).items()}
            used = {"saved": saved} if saved else {}
            detail = json.dumps(exact | named | used, ensure_ascii=False)
        audit.record(caller.name, "search", detail)


def _describe(question: Question, words: Words, leaves: Leaves, to: wire.FindResponse) -> None:
    to.tree = to.understood = question.reading
    to.notes.extend(question.notes)
    for typed, spellings in leaves.forms([*leaves.all, *question.unwanted]).items():
        to.forms[typed].words.extend(spellings)
    open_ones = (w for w in leaves.all if isinstance(w, Word) and questions.is_open_at_start(w))
    if matched := {word: words.spellings(word, _LISTED_WORDS + 1) for word in open_ones}:
        listed = {word: spellings[:_LISTED_WORDS] for word, spellings in matched.items()}
        to.understood = questions.understood(question.tree, listed)
        if listed != matched:
            to.notes.append(_MORE_WORDS)
    if any(isinstance(leaf, Folder) and not leaves.in_folder(leaf).any() for leaf in leaves.all):
        to.notes.append(_NO_SUCH_FOLDER)
