"""An owner and the replicas of its cloud, as processes."""

from dataclasses import replace

from bench.cluster.processes import Process, Processes, free_address
from p3_client.connection.session import Session
from p3_common.identity.credentials import Profile
from p3_common.wire import owner_pb2


class Deployment:
    """The owner starts at once. Background merges are off, so that segments stay as added."""

    def __init__(self, processes: Processes, replicas: int, **owner_options: object) -> None:
        self.addresses = [free_address() for _ in range(replicas)]
        self.profile = processes.home / "admin.profile"
        self._bundle = processes.home / "cloud.bundle"
        self._processes = processes
        self._sessions: list[Session] = []
        self.owner = processes.start(
            "p3-owner",
            "serve",
            owner_data=processes.home / "owner",
            owner_listen=free_address(),
            cloud=",".join(self.addresses),
            write_bundle=self._bundle,
            write_profile=self.profile,
            merge_after=0,
            **owner_options,
        )

    def close(self) -> None:
        for session in self._sessions:
            session.close()

    def start_replica(self, address: str, **options: object) -> Process:
        return self._processes.start(
            "p3-cloud",
            "serve",
            cloud_data=self._processes.home / f"cloud-{address.rpartition(':')[2]}",
            cloud_listen=address,
            bundle=self._bundle,
            bundle_wait=90,
            **options,
        )

    def session(self, first_cloud: str | None = None, user: Profile | None = None) -> Session:
        """The admin's, unless a user is given. It tries `first_cloud` before the owner's list."""
        profile = user or Profile.read(self.profile)
        if first_cloud:
            profile = replace(profile, clouds=(first_cloud,))
        path = self._processes.home / f"session-{len(self._sessions)}.profile"
        path.write_bytes(profile.encode())
        self._sessions.append(Session(path))
        return self._sessions[-1]


def check(session: Session, *, full: bool = False) -> list[str]:
    """The problems that `p3 check` finds. The owner's replica also drops its cached blocks."""
    request = owner_pb2.CheckRequest(full=full)
    steps = session.stream(lambda owner: owner.Check(request, timeout=600))
    return [problem for step in steps for problem in step.problems]
