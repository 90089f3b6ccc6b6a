"""The answer to `p3 status`."""

import time

from p3_common.formats import grants
from p3_common.kernel import kernel_name
from p3_common.process.lifecycle import PORTABLE_WARNING
from p3_common.wire.owner_pb2 import StatusResponse
from p3_owner.upkeep import key_backup
from p3_owner.upkeep.merging import Merger


def status(merger: Merger) -> StatusResponse:
    collection = merger.collection
    collection.sync()
    asked = time.time()
    cloud = collection.cloud.describe()
    skew = max(asked - cloud.time, cloud.time - time.time())
    keyring = collection.keys.keyring
    with collection.catalog.database.lock:
        manifest = collection.last_written
        documents, words = collection.catalog.totals()
    native = kernel_name() == cloud.kernel == "native"
    warnings = [
        keyring.scheme.warning,
        not native and PORTABLE_WARNING,
        key_backup.is_due(keyring, collection.catalog) and key_backup.REMINDER,
        len(keyring.masters) > 1 and "A rotation is unfinished. `p3 rotate` resumes it.",
        any(segment in manifest.by_id for segment in merger.unreadable.copy())
        and "A merge met damage. Run `p3 check --full`.",
        skew > grants.TOLERATED_SKEW
        and f"Clock skew: the owner and the cloud differ by {skew:.0f} s. Set both clocks right.",
    ]
    return StatusResponse(
        scheme=keyring.scheme.name,
        scheme_options=keyring.options,
        kernel="native" if native else "portable",
        documents=documents,
        words=words,
        segments=len(manifest.segments),
        index_bytes=sum(entry.index_size for entry in manifest.segments),
        stored_bytes=sum(entry.size for entry in manifest.segments),
        deleted_documents=sum(entry.deleted_count for entry in manifest.segments),
        warnings=[warning for warning in warnings if warning],
    )
