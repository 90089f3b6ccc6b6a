"""Chooses where indexes are built. Dask is imported only if a scheduler is named."""

from contextlib import AbstractContextManager, closing, nullcontext

from p3_common.cluster.purpose import require_extra
from p3_owner.collection.segments.storing import Indexer, index_here
from p3_owner.settings import Settings


def chosen_indexer(settings: Settings) -> AbstractContextManager[Indexer]:
    if not settings.index_scheduler:
        return nullcontext(index_here)
    require_extra("distributed", "An index cluster")
    from p3_owner.cluster.indexer import ClusterIndexer

    return closing(ClusterIndexer(settings.index_scheduler, settings.index_tls))
