"""Chooses where indexes are built. Dask is imported only if a scheduler is named."""

from contextlib import AbstractContextManager, nullcontext

from p3_owner.building import Indexer, index_here
from p3_owner.settings import Settings


def chosen_indexer(settings: Settings) -> AbstractContextManager[Indexer]:
    return nullcontext(index_here)
