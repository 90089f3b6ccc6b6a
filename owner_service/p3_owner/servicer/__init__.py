"""The owner's RPCs: thin adapters, in groups. `access/rules.py` says who may call each."""

from p3_owner.servicer.filing import FilingCalls
from p3_owner.servicer.finding import FindCalls
from p3_owner.servicer.signin import SignInCalls
from p3_owner.servicer.upkeep import UpkeepCalls
from p3_owner.servicer.writers import WriterCalls


class OwnerServicer(SignInCalls, FindCalls, WriterCalls, FilingCalls, UpkeepCalls):
    pass
