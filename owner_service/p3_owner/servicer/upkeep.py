"""An admin's long work, and backups."""

from collections.abc import Callable, Iterator

from p3_common.rpc.callers import caller_of
from p3_common.wire import owner_pb2 as wire
from p3_owner.collection.progress import Progress
from p3_owner.intake.options import Intake
from p3_owner.intake.reindexing import Reindexing
from p3_owner.servicer.base import Calls, Context, reporting
from p3_owner.upkeep import data_backup, key_backup
from p3_owner.upkeep.checking import Check
from p3_owner.upkeep.merging import Merger
from p3_owner.upkeep.rotation import Rotation
from p3_owner.upkeep.upgrade import Upgrade


class UpkeepCalls(Calls):
    def __init__(self, intake: Intake, merger: Merger, upgrade: Upgrade) -> None:
        super().__init__(intake, merger, upgrade)
        self._rotation = Rotation(intake, merger)

    def Compact(self, request: wire.CompactRequest, context: Context) -> Iterator[wire.Progress]:
        return self._upkeep(context, "compact", self._merger.compact)

    def Rotate(self, request: wire.RotateRequest, context: Context) -> Iterator[wire.Progress]:
        return self._upkeep(context, "rotate", self._rotation.run)

    def Check(self, request: wire.CheckRequest, context: Context) -> Iterator[wire.Progress]:
        user, full, repair = caller_of(context).name, request.full, request.repair

        def check(progress: Progress) -> None:
            Check(self._intake, self._merger, user, progress, full=full, repair=repair).run()

        return self._upkeep(context, "repair" if repair else "check", check)

    def Reindex(self, request: wire.ReindexRequest, context: Context) -> Iterator[wire.Progress]:
        user = caller_of(context).name
        names = list(map(self._spellings(context).of_tree, request.names))

        def reindex(progress: Progress) -> None:
            Reindexing(self._intake, user, progress).run(names, everything=request.all)

        return self._upkeep(context, "reindex", reindex)

    def Backup(
        self, request: wire.BackupRequest, context: Context
    ) -> Iterator[wire.BackupResponse]:
        if request.confirm:
            data_backup.note_made(self._intake)
            yield wire.BackupResponse()
            return
        self._record(context, "backup")
        steps = data_backup.backup(self._intake, request, self._status.risks())
        yield from self._while_allowed(steps, context)
        if not request.will_confirm:
            data_backup.note_made(self._intake)

    def ExportKeys(
        self, request: wire.ExportKeysRequest, context: Context
    ) -> wire.ExportKeysResponse:
        self._record(context, "export-keys")
        keys, catalog = self._intake.keys, self._intake.catalog
        keyring = keys.keyring
        backup = key_backup.export(keyring, catalog, self._users)
        if not request.will_confirm:
            key_backup.note_made(keyring.epoch, catalog)
        return wire.ExportKeysResponse(
            backup=backup, receipt=key_backup.receipt(keyring), protected=keys.is_protected
        )

    def ConfirmExport(
        self, request: wire.ConfirmExportRequest, context: Context
    ) -> wire.ConfirmExportResponse:
        keyring = self._intake.keys.keyring
        if request.receipt == key_backup.receipt(keyring):  # Else a rotation came between.
            key_backup.note_made(keyring.epoch, self._intake.catalog)
        return wire.ConfirmExportResponse()

    def _upkeep(
        self, context: Context, action: str, job: Callable[[Progress], None]
    ) -> Iterator[wire.Progress]:
        self._record(context, action)
        progress = Progress()
        try:
            yield from reporting(lambda: job(progress), progress.report)
        finally:
            progress.cancelled = True
