"""The answer to `p3 status`."""

import time

from p3_common.formats import grants
from p3_common.identity.credentials import EXPIRY_WARNING_DAYS, join_roles
from p3_common.kernel import kernel_name, kernel_path
from p3_common.process.lifecycle import PORTABLE_WARNING
from p3_common.rpc.callers import Caller
from p3_common.wire.cloud_pb2 import DescribeResponse
from p3_common.wire.owner_pb2 import StatusResponse
from p3_owner.intake import reindexing
from p3_owner.intake.options import Intake
from p3_owner.keys import authority
from p3_owner.upkeep import data_backup, key_backup, word_indexes
from p3_owner.upkeep.upgrade import DAMAGED, Upgrade


class Status:
    def __init__(self, intake: Intake, upgrade: Upgrade) -> None:
        self._intake = intake
        self._collection = intake.collection
        self._upgrade = upgrade
        data_backup.start_counting(intake)

    def of(self, caller: Caller) -> StatusResponse:
        collection = self._collection
        collection.sync()
        asked = time.time()
        cloud = self._intake.cloud.describe()
        skew = max(asked - cloud.time, cloud.time - time.time())
        keyring, view = self._intake.keys.keyring, collection.view(caller)
        native = kernel_name() == cloud.kernel == "native"
        folders, (documents, words, trashed) = view.folders, view.totals()
        response = StatusResponse(
            scheme=keyring.scheme.name,
            scheme_options=keyring.options,
            kernel="native" if native else "portable",
            kernel_path={"owner": kernel_path(), "cloud": cloud.kernel_path or "unknown"},
            documents=documents,
            words=words,
            trashed_documents=trashed,
            unsearchable_documents=collection.versions.listing.unsearchable(folders),
            trash_days=self._intake.settings.trash_days,
            upgraded=self._upgrade.done,
            roles=join_roles(caller.roles).split("+"),
            folders=[prefix[:-1] for prefix in folders.prefixes if prefix],
            read_folders=[prefix[:-1] for prefix in folders.read_only],
            restricted=folders.restricted,
        )
        warnings = [
            view.loss,
            keyring.scheme.warning,
            collection.clock.warning(),
            not native and PORTABLE_WARNING,
            skew > grants.TOLERATED_SKEW
            and f"Clock skew: the owner and the cloud differ by {skew:.0f} s. Set both right.",
        ]
        # The rest is about all of the collection.
        if not folders.restricted:
            segments = view.manifest.segments
            response.segments = len(segments)
            response.index_bytes = sum(entry.index_size for entry in segments)
            response.stored_bytes = sum(entry.size for entry in segments)
            response.deleted_documents = sum(entry.deleted_count for entry in segments)
            if (share := word_indexes.share_made(view.snapshot)) < 1:
                response.word_indexes = share
            warnings.append(word_indexes.warning(collection.lacks))
            warnings += [*self.risks(), self._expiry_warning(cloud), self._reindex_warning()]
            warnings.append(data_backup.overdue_warning(self._intake) if documents else None)
            if made := data_backup.last_made(self._intake):
                response.last_backup = made
            response.certificates["cloud"] = authority.expiry(cloud.certificate)
            response.certificates["authority"] = authority.expiry(keyring.authority.certificate)
        response.warnings.extend(warning for warning in warnings if warning)
        return response

    def of_upgrade(self) -> StatusResponse:
        return StatusResponse(upgraded=self._upgrade.done)

    def risks(self) -> list[str]:
        """What puts documents at risk, and would do so in a backup too."""
        collection = self._collection
        keyring, survey = self._intake.keys.keyring, collection.collector.survey()
        unreadable = collection.collector.unreadable.copy() & collection.last_written.by_id.keys()
        risks = [
            key_backup.is_due(keyring, self._intake.catalog) and key_backup.REMINDER,
            len(keyring.masters) > 1 and "A rotation is unfinished. `p3 rotate` resumes it.",
            DAMAGED
            if self._upgrade.met_damage
            else bool(unreadable) and "A merge met damage. Run `p3 check --full`.",
            bool(survey.missing)
            and f"Segments missing from the cloud, or cut: {len(survey.missing):,}. "
            "See `p3 check`.",
            bool(survey.strays)
            and f"Segments in the cloud that the collection lacks: {len(survey.strays):,}. "
            "They are kept, and may hold missing documents. `p3 check --repair` adopts them.",
        ]
        return [risk for risk in risks if risk]

    def _expiry_warning(self, cloud: DescribeResponse) -> str | None:
        """It is renewed at half its life, so less than a quarter means that renewals fail."""
        days = (authority.expiry(cloud.certificate) - time.time()) / 86400
        if days > min(self._intake.settings.service_days / 4, 3 * EXPIRY_WARNING_DAYS):
            return None
        return (
            f"The cloud's certificate expires in {days:.0f} days, and was not renewed. See the "
            "owner's log, or give the cloud a new bundle from `p3-owner bundle`."
        )

    def _reindex_warning(self) -> str | None:
        if not (count := reindexing.would_help(self._intake)):
            return None
        return f"Files in which this release may find more text: {count:,}. Run `p3 reindex`."
