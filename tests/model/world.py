"""Writers, readers and upkeep at once on a stack of processes, while things go wrong.

The seed fixes what each thread chooses, but not how the threads interleave.
"""

import random
import threading
from collections import Counter, deque
from functools import partial

from p3_client import NotFoundError, P3Error, UnavailableError
from p3_client.connection.session import Session
from p3_common.wire import owner_pb2
from tests.clock import DAY, HOUR, Clock
from tests.model.reads import READS
from tests.model.state import Spans, tick
from tests.model.writes import Writer
from tests.stack import wait_for

SETTINGS = {"merge_after": 2, "requests_per_second": 10_000}
_WRITERS = 3
_READERS = 2
_WRITES_BETWEEN_EVENTS = 8
_PATIENCE_SECONDS = 120


class World:
    def __init__(self, stack, seed):
        self.stack, self.seed = stack, seed
        self.clock = Clock(stack)
        self.session = Session(stack.up().profile)
        self.client = stack.client()
        self.compactions, self.purges, self.jumps = Spans(), Spans(), Spans()
        self.counts = Counter()
        self.writers = [Writer(self, f"w{n}", self._chooser(f"w{n}")) for n in range(_WRITERS)]
        self._counting = threading.Lock()
        self._stop = threading.Event()
        self._failures = []
        self._story = deque(maxlen=40)

    def run(self, events):
        """Each event comes after some more writes, and while others are under way."""
        jobs = [writer.step for writer in self.writers]
        jobs += [partial(self._look, self._chooser(f"r{n}")) for n in range(_READERS)]
        threads = [threading.Thread(target=self._repeat, args=(job,)) for job in jobs]
        for thread in threads:
            thread.start()
        try:
            for event in events:
                self._let_writers_work()
                self.note(event.__name__)
                event(self)
                self.count(event.__name__)
            self._let_writers_work()
        finally:
            self._stop.set()
            for thread in threads:
                thread.join()
        self._raise_failures()
        self._require_sound_at_rest()

    def close(self):
        self.client.close()
        self.session.close()

    def note(self, *what):
        self._story.append(" ".join(map(str, (tick(), *what))))

    def count(self, what):
        with self._counting:
            self.counts[what] += 1

    def excuses(self, error, began):
        """A jump of the clock ends the trapdoors and tickets that are under way."""
        return isinstance(error, UnavailableError) or self.jumps.any_since(began)

    def read(self, call):
        """Repeat a call until the services answer it."""
        answers = []

        def is_answered():
            began = tick()
            try:
                answers.append(call())
            except P3Error as error:
                if self._failures or not self.excuses(error, began):
                    raise
                self.note("excused:", error)
            return answers

        return wait_for(is_answered, _PATIENCE_SECONDS)[0]

    def drain(self):
        """Once a later write is acknowledged, one that was in doubt has landed or never will."""
        self.read(lambda: self.client.add("drain", str(tick()).encode()))

    def upkeep(self, method, **fields):
        request = getattr(owner_pb2, f"{method}Request")(**fields)
        steps = self.session.stream(lambda owner: getattr(owner, method)(request, timeout=200))
        assert [problem for step in steps for problem in step.problems] == []

    def compact(self):
        with self.compactions.one() as span:
            self.read(lambda: self.upkeep("Compact"))
            span.succeeded = True

    def jump(self, seconds):
        with self.jumps.one():
            self.clock.set_ahead(seconds)

    def _chooser(self, who):
        return random.Random(f"{self.seed} {who}")

    def _repeat(self, job):
        try:
            while not self._stop.wait(0.01):
                job()
                self.count(getattr(job, "__name__", "look"))
        except BaseException as error:
            error.add_note("\n".join([f"Seed {self.seed}. The last steps:", *list(self._story)]))
            self._failures.append(error)

    def _look(self, chooser):
        (read,) = chooser.choices(list(READS), READS.values())
        folders = [(writer.folder, writer.folder.settled) for writer in self.writers]
        began = tick()
        try:
            seen, view = self.read(lambda: read(self.client, chooser))
        except NotFoundError:
            # Erasing ends every lease, so a hit that has changed since cannot be read any more.
            if not (self.purges.any_since(began) or self.compactions.any_since(began)):
                raise
            self.count("overtaken")
            return
        for folder, since in folders:
            folder.require_seen(seen, since, view)
        self._stop.wait(0.05)

    def _writes(self):
        return sum(writer.folder.settled for writer in self.writers) // 2

    def _let_writers_work(self):
        enough = self._writes() + _WRITES_BETWEEN_EVENTS
        wait_for(lambda: self._failures or self._writes() >= enough, _PATIENCE_SECONDS)
        self._raise_failures()

    def _raise_failures(self):
        if self._failures:
            raise self._failures[0]

    def _require_sound_at_rest(self):
        self.jump(0)
        self.compact()
        self.upkeep("Check", full=True)
        self._look(self._chooser("at rest"))
        assert list(self.client.trash()) == []
        assert not list(self.stack.store.glob("drafts/*"))


def kill_owner(world):
    world.stack.kill("owner")
    world.stack.up()


def kill_cloud(world):
    world.stack.kill("cloud")
    world.stack.up()


def compact(world):
    world.compact()


def rotate(world):
    world.read(lambda: world.upkeep("Rotate"))


def back_up(world):
    world.read(lambda: world.client.backup(world.stack.home / "backup"))


def clock_back(world):
    world.jump(-2 * HOUR)


def clock_ahead(world):
    world.jump(40 * DAY)


def clock_right(world):
    world.jump(0)


MISHAPS = [kill_owner, kill_cloud, compact, compact, rotate, back_up]
JUMPS = [clock_back, clock_ahead, clock_right]
