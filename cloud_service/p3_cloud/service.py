"""Puts the cloud together."""

from contextlib import ExitStack, closing
from functools import partial

from p3_cloud.archive.objects import Archive
from p3_cloud.identity import RenewableIdentity
from p3_cloud.search.running import Searcher
from p3_cloud.search.threads import ThreadSearcher
from p3_cloud.servicer import RULES, CloudServicer
from p3_cloud.settings import Settings
from p3_cloud.stores.cache import Cache
from p3_common.cluster.purpose import require_extra
from p3_common.formats.grants import GrantKey
from p3_common.identity.credentials import Bundle
from p3_common.process.metrics import Metrics
from p3_common.rpc import passes
from p3_common.rpc.guard import Guard
from p3_common.rpc.quotas import Quotas
from p3_common.rpc.server import MAX_CALLS, Server
from p3_common.system import files
from p3_common.wire.cloud_pb2_grpc import add_CloudServicer_to_server


class CloudService:
    """Serves from its construction until `close`."""

    def __init__(self, settings: Settings) -> None:
        bundle = Bundle.read(settings.bundle_path)
        with ExitStack() as stack:
            stack.enter_context(files.lock_folder(settings.cloud_data, "cloud"))
            cache = Cache(settings.cache_capacity)
            self.archive = Archive(stack.enter_context(settings.location.for_writing(cache)), cache)
            self.searcher = stack.enter_context(closing(_searcher(settings, self.archive)))
            identity = RenewableIdentity(settings.bundle_path, settings.renewed_certificate)
            metrics = Metrics()
            metrics.watch_collection(lambda: self.archive.newest_seen)
            if settings.cloud_metrics:
                metrics.serve(settings.cloud_metrics)
            grant_key = GrantKey(bundle.grant_key)
            servicer = CloudServicer(
                self.archive,
                self.searcher,
                grant_key,
                identity,
                metrics,
                settings.search_seconds,
            )
            self.quotas = Quotas(settings.requests_per_second, settings.requests_at_once, MAX_CALLS)
            server = Server(
                settings.cloud_listen,
                identity.current,
                Guard(RULES, self.quotas, metrics, person_of=partial(passes.holder, grant_key)),
                "p3.v1.Cloud",
                partial(add_CloudServicer_to_server, servicer),
            )
            server.start()
            stack.callback(server.stop)
            self.address = server.address
            self._parts = stack.pop_all()

    def close(self) -> None:
        self._parts.close()


def _searcher(settings: Settings, archive: Archive) -> Searcher:
    if not settings.search_scheduler:
        return ThreadSearcher(archive.segments, settings.search_width)
    require_extra("distributed", "A search cluster")
    from p3_cloud.cluster.searcher import ClusterSearcher

    return ClusterSearcher(settings.search_scheduler, settings.search_tls, archive)
