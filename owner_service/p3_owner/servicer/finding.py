"""The search box: finding, completing and saved searches."""

from typing import NoReturn

from p3_common.errors import InputError
from p3_owner.servicer.base import Calls, Context


class FindCalls(Calls):
    def Find(self, request: object, context: Context) -> NoReturn:
        raise InputError("This owner is too old for `p3 find`. Upgrade it.")

    Complete = AddSaved = ListSaved = RemoveSaved = Find
