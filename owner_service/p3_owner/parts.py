"""The parts of a running owner that most of its work needs."""

from dataclasses import dataclass

from p3_owner.access.audit import Audit
from p3_owner.access.users import Users
from p3_owner.collection.store import Collection
from p3_owner.keys.keyring import KeyFile
from p3_owner.settings import Settings
from p3_owner.storage.catalog import Catalog
from p3_owner.storage.cloud import Cloud


@dataclass(frozen=True)
class Parts:
    settings: Settings
    keys: KeyFile
    catalog: Catalog
    users: Users
    audit: Audit
    cloud: Cloud
    collection: Collection
