"""What is known of a query's conditions on fields."""

from collections.abc import Iterable, Sequence

from p3_common.evaluation import Mask
from p3_common.fields.readings import LONG
from p3_common.query.fold import Bounds
from p3_common.query.tree import Comparison, Date, InField
from p3_common.text.scanning import Forms
from p3_common.wire.find_pb2 import Found
from p3_owner.collection.fields.long_values import LongValue
from p3_owner.collection.words.arrays import Numbers
from p3_owner.keys.keyring import Keyring
from p3_owner.search.finding.fields.comparing import Comparer
from p3_owner.search.finding.fields.view import FieldView
from p3_owner.search.finding.fields.worded import Worded, with_term


class Conditions:
    """For one request."""

    def __init__(self, view: FieldView, keyring: Keyring) -> None:
        self.view, self._keyring = view, keyring
        self._known: dict[InField | Comparison, Worded] = {}

    def settle(self, leaf: InField | Comparison, forms: Forms, told: Mask | None) -> Bounds[Mask]:
        """`told` has the documents in whose long values the client found the term."""
        view, (sure, doubtful) = self.view, self.known(leaf, forms)
        sure = (sure if told is None else sure | (doubtful & told)) & ~view.unread
        unknown = view.cut.copy()
        for entries in view.entries(leaf.field, view.cut):
            unknown[entries.positions] = False
        return Bounds(sure, sure | unknown | view.unread | (doubtful if told is None else sure))

    def known(self, leaf: InField | Comparison, forms: Forms) -> Worded:
        if leaf not in self._known:
            if isinstance(leaf, Comparison):
                found = Worded(self._compared(leaf), self.view.scope.nothing())
            else:
                found = with_term(leaf, self.view, forms)
                if isinstance(leaf.term, Date):
                    on_day = Comparison(leaf.field, "=", leaf.term.day.isoformat())
                    found = found._replace(sure=found.sure | self._compared(on_day))
            self._known[leaf] = found
        return self._known[leaf]

    def add_long_values(self, keys: Iterable[str], positions: Numbers, to: Sequence[Found]) -> None:
        """Tell the client where in the texts of these candidates to look."""
        among, found = self.view.scope.nothing(), dict(zip(positions.tolist(), to, strict=True))
        among[positions] = True
        for key in dict.fromkeys(keys):
            for entries in self.view.entries(key, among):
                own = (entries.column.forms & LONG > 0)[entries.places]
                for position, place in zip(
                    entries.positions[own], entries.places[own], strict=True
                ):
                    value = LongValue.of(entries.column.values[place])
                    found[position].long_values.add(field=key, start=value.start, stop=value.stop)

    def _compared(self, leaf: Comparison) -> Mask:
        return Comparer(leaf, self.view, self._keyring).matches()
