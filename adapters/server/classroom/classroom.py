"""The class: its roster, its seats, and what the instructor does to several of them."""

import logging
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, Self

from twin.errors import InputError, TwinError
from twin.parsing.text import folded
from twin.training import Drill

from ...console.roles import ForbiddenError, Role
from ...people.users import digest
from ...runs.run import new_run_id
from ...state_files import keep
from ...training.attempt_run import DRILL_FILE
from ...training.attempts import Attempt, AttemptStore, trainee_name
from ..refusals import NotFoundError
from .debriefs import Debriefs
from .requests import Assign
from .roster import Assignment, Roster, Trainee, new_code, seat_name
from .seat import UNFINISHED, Seat, Shared
from .turns import Turns

log = logging.getLogger("twin")

MOST_SEATS = 24
_CONNECTED_S = 12.0
_GONE_S = 3600.0
_NEW_SEEDS = 100_000
_ANSWER_S = _STOP_S = 20.0


class Classroom:
    """A context manager, which carries on every seat as it is entered. For any thread."""

    def __init__(self, memory: Path, store: AttemptStore) -> None:
        self.store, self.runs = store, memory / "seats"
        self.debriefs = Debriefs(store)
        self.roster = Roster()
        self._path = memory / "class.json"
        self._shared = Shared(store, self.debriefs, Turns())
        self.seats: dict[str, Seat] = {}
        self._leaving: list[Seat] = []
        self._seen_s: dict[str, float] = {}
        self._opened_s = time.monotonic()
        self._void_keys: deque[str] = deque(maxlen=10 * MOST_SEATS)
        self._attempts: tuple[object, list[Attempt]] = None, []
        self._lock, self._reading = threading.RLock(), threading.Lock()

    def __enter__(self) -> Self:
        try:
            self.roster = Roster.read(self._path) or self.roster
        except InputError as error:
            aside = self._path.replace(self._path.with_name(f"class-{new_run_id()}.json"))
            log.error("%s The class starts empty, and that file is now %s. No attempt is lost.", error, aside.name)
        self._change(self.roster.trainees)
        for trainee in self.roster.trainees:
            self._open(trainee)
        for folder in sorted(self.runs.glob("*/")):
            try:
                self.debriefs.owed(folder)
            except InputError as error:
                log.warning("%s", error)
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            for name in list(self.seats):
                self._release(name)
            until_s = time.monotonic() + _STOP_S
            for seat in self._leaving:
                seat.thread.join(max(0.0, until_s - time.monotonic()))
        self.debriefs.close()

    def trainee_of(self, role: Role) -> Trainee | None:
        """The person's place in the class, if they have one."""
        return self._named(role.person) if role.person else None

    def guest(self, key: str) -> Role | None:
        """The role of someone who joined by name, and shows the key that they got."""
        given = digest(key)
        if names := [each.name for each in self.roster.trainees if each.key_hash == given]:
            return Role.named("trainee", names[0], key)
        # On open loopback, a page whose key was taken away would otherwise turn into the instructor's.
        return Role.named("guest") if given in self._void_keys else None

    def attempts(self) -> list[Attempt]:
        """Those of the store, which is read again only when it has changed."""
        folder = self.store.folder
        stamp = (folder.stat().st_mtime_ns, sorted(folder.iterdir())) if folder.is_dir() else None
        with self._reading:
            if stamp != self._attempts[0]:
                self._attempts = stamp, self.store.read()
            return self._attempts[1]

    def join_by_name(self, name: str, code: str) -> str:
        """Gives a seat to someone who has the class code, and returns the key to it."""
        with self._lock:
            if not self.roster.fits(code):
                raise ForbiddenError("That is not the class code. The instructor's page shows it.")
            name, key = trainee_name(name), secrets.token_urlsafe(18)
            if (known := self._named(name)) is not None and known.key_hash is not None:
                raise InputError(
                    f"{name} has already joined. If that is you, ask the instructor to let you in again. "
                    "If not, add your family name."
                )
            self._put((known or self._newcomer(name)).model_copy(update={"key_hash": digest(key)}))
        return key

    def join(self, person: str) -> None:
        """Gives a seat to a user who has signed in."""
        with self._lock:
            if self._named(person) is None:
                self._put(self._newcomer(trainee_name(person)))

    def leave(self, trainee: Trainee) -> None:
        """At the trainee's own wish."""
        with self._lock:
            if self._state(trainee) in UNFINISHED:
                raise InputError("You have a drill. End it first, or ask the instructor to withdraw it.")
            self.dismiss([trainee.seat])

    def assign(self, names: Sequence[str], drill: Drill, by: str, how: Assign) -> None:
        """Gives a drill to each of these seats. With `replace`, one that is under way is withdrawn."""
        self.store.prepare()
        with self._lock:
            trainees = self._chosen(names)
            busy = [each.name for each in trainees if self._state(each) in ("running", "frozen")]
            if busy and not how.replace:
                raise InputError(f"Still in a drill: {', '.join(busy)}. End or withdraw it first, or give `replace`.")
            self._refuse_if_ending(trainees)
            seeds = secrets.SystemRandom().sample(range(_NEW_SEEDS), len(trainees))
            if how.same_seed or how.seed is not None:
                seeds = [seeds[0] if how.seed is None else how.seed] * len(seeds)
            given = []
            for trainee, own in zip(trainees, seeds, strict=True):
                folder = f"{new_run_id()}-{trainee.seat}"
                keep(self.runs / folder / DRILL_FILE, drill.document["version"], drill.document)
                assignment = Assignment(folder=folder, drill=drill.name, title=drill.title, seed=own, by=by)
                given.append(trainee.model_copy(update={"assignment": assignment}))
            self._put(*given)
            for trainee in given:
                self._open(trainee, drill)

    def withdraw(self, names: Sequence[str]) -> None:
        """Takes the drills away. One that has not ended leaves its run, and no attempt."""
        with self._lock:
            self._refuse_if_ending(trainees := self._chosen(names))
            self._put(*(each.model_copy(update={"assignment": None}) for each in trainees))
            for name in names:
                self._release(name)

    def dismiss(self, names: Sequence[str]) -> None:
        """Withdraws the drills and frees the seats."""
        with self._lock:
            self.withdraw(names)
            self._change(each for each in self.roster.trainees if each.seat not in names)
            for name in names:
                self._seen_s.pop(name, None)

    def readmit(self, names: Sequence[str]) -> None:
        """Voids the keys, so that each can join again from another browser and find their seat as it was."""
        with self._lock:
            self._put(*(each.model_copy(update={"key_hash": None}) for each in self._chosen(names)))

    def reopen(self, names: Sequence[str]) -> None:
        """Carries on those that have stopped with a fault, as a restart would."""
        with self._lock:
            for trainee in self._chosen(names):
                if self._state(trainee) == "failed":
                    self._open(trainee)

    def change_code(self) -> None:
        with self._lock:
            self._change(self.roster.trainees, new_code())

    def in_each(self, names: Sequence[str], work: Callable[[Seat], object]) -> dict[str, str]:
        """Does something in all these seats at once. Returns the refusals by seat: one holds up no other."""

        def refusal(trainee: Trainee) -> str | None:
            try:
                work(self.seat(trainee))
            except TwinError as error:
                return str(error)
            return None

        trainees, pool = self._chosen(names), ThreadPoolExecutor(MOST_SEATS, "class")
        asked = {each.seat: pool.submit(refusal, each) for each in trainees}
        pool.shutdown(wait=False)
        wait(asked.values(), _ANSWER_S)
        late = "The plant has not answered yet. It may still do this."
        return {seat: why for seat, each in asked.items() if (why := each.result() if each.done() else late)}

    def at(self, name: str) -> Trainee:
        """Whoever has this seat."""
        for trainee in self.roster.trainees:
            if trainee.seat == name:
                return trainee
        raise NotFoundError(f"Nobody has the seat {name[:80]!r}. The class page lists the seats.")

    def seat(self, trainee: Trainee) -> Seat:
        if (seat := self.seats.get(trainee.seat)) is None:
            raise NotFoundError("No drill is assigned.")
        return seat

    def saw(self, trainee: Trainee) -> None:
        """Notes that the trainee's browser has asked for something."""
        self._seen_s[trainee.seat] = time.monotonic()

    def line(self, trainee: Trainee, instructs: bool) -> dict[str, Any]:
        """Where a trainee stands, as JSON data."""
        seat, seen_s = self.seats.get(trainee.seat), self._seen_s.get(trainee.seat)
        connected = seen_s is not None and time.monotonic() - seen_s < _CONNECTED_S
        standing = seat.summary(instructs) if seat else {"state": "waiting", "console": False, "result": None}
        return {"name": trainee.name, "seat": trainee.seat, "connected": connected, **standing}

    def _state(self, trainee: Trainee) -> str:
        seat = self.seats.get(trainee.seat)
        return seat.state if seat else "waiting"

    def _refuse_if_ending(self, trainees: Iterable[Trainee]) -> None:
        if ending := [each.name for each in trainees if self._state(each) == "ending"]:
            raise InputError(f"Still being scored: {', '.join(ending)}. Try again in a moment.")

    def _named(self, name: str) -> Trainee | None:
        wanted = folded(name)
        return next((each for each in self.roster.trainees if folded(each.name) == wanted), None)

    def _chosen(self, names: Sequence[str]) -> list[Trainee]:
        if not names:
            raise InputError("Nobody has joined the class.")
        return [self.at(name) for name in dict.fromkeys(names)]

    def _newcomer(self, name: str) -> Trainee:
        if len(self.roster.trainees) >= MOST_SEATS:
            idle = (each.seat for each in self.roster.trainees if self._state(each) not in UNFINISHED)
            gone = [seat for seat in idle if time.monotonic() - self._seen_s.get(seat, self._opened_s) > _GONE_S]
            if not gone:
                raise InputError(f"All {MOST_SEATS} seats are taken. Ask the instructor to free one.")
            self.dismiss(gone)
        return Trainee(name=name, seat=seat_name(name, [each.seat for each in self.roster.trainees]))

    def _put(self, *trainees: Trainee) -> None:
        self._change({each.seat: each for each in (*self.roster.trainees, *trainees)}.values())

    def _change(self, trainees: Iterable[Trainee], code: str | None = None) -> None:
        roster = Roster(code=code or self.roster.code, trainees=tuple(trainees))
        roster.write(self._path)
        kept = {each.key_hash for each in roster.trainees}
        self._void_keys.extend(key for each in self.roster.trainees if (key := each.key_hash) and key not in kept)
        self.roster = roster

    def _open(self, trainee: Trainee, drill: Drill | None = None) -> None:
        if (given := trainee.assignment) is not None:
            self._release(trainee.seat, Seat(trainee.name, given, self.runs / given.folder, self._shared, drill))

    def _release(self, name: str, successor: Seat | None = None) -> None:
        """In one step, so that a browser that asks meanwhile finds the one drill or the other."""
        if (seat := self.seats.get(name)) is not None:
            seat.stop()
            self._leaving = [each for each in (*self._leaving, seat) if each.thread.is_alive()]
        if successor is None:
            self.seats.pop(name, None)
        else:
            self.seats[name] = successor
