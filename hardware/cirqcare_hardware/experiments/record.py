"""What has happened in a run so far, as a list of events that a results file can replay."""

from collections.abc import Callable
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirqcare._arrays import Array
from cirqcare_hardware.experiments.jobs import Move, RunDesign

Event = dict[str, Any]
"""One line of a results file, after its header."""


class Request(NamedTuple):
    """Some of a job's shots, at most as many as the Engine takes at once."""

    job: int
    shots: int


class Record:
    """A run's design, the counts that have arrived, and the Engine jobs that are outstanding.

    Attributes:
        sent: The outstanding jobs by their id.
        moves: How often circuits were placed anew.
        save: Takes each event before it takes effect, to write it down.
    """

    def __init__(self, design: RunDesign) -> None:
        self.design = design
        self.sent: dict[str, Request] = {}
        self.moves = 0
        self.save: Callable[[Event], None] = lambda event: None
        self._arrived: dict[int, Array] = {}

    @property
    def counts(self) -> dict[int, Array]:
        """The counts of the jobs that have all their shots."""
        jobs = self.design.jobs
        return {job: row for job, row in self._arrived.items() if row.sum() == jobs[job].shots}

    def missing(self) -> dict[int, int]:
        """The shots that each unfinished job lacks."""
        jobs, arrived = self.design.jobs, self._arrived
        lacks = {
            job: jobs[job].shots - int(np.sum(arrived.get(job, 0))) for job in self.design.used
        }
        return {job: shots for job, shots in lacks.items() if shots}

    def add_sent(self, name: str, job: int, shots: int) -> None:
        self._add({"sent": job, "shots": shots, "id": name})

    def add_counts(self, job: int, counts: Array, name: str | None = None) -> None:
        self._add({"job": job, "counts": counts.tolist()} | ({"id": name} if name else {}))

    def add_failure(self, name: str) -> None:
        self._add({"failed": self.sent[name].job, "id": name})

    def add_move(self, move: Move) -> None:
        qubits: Any = move.qubits.items()
        places = [[old.row, old.col, new.row, new.col] for old, new in qubits]
        self._add({"moved": move.readings, "qubits": places})

    def _add(self, event: Event) -> None:
        self.save(event)
        self.apply(event)

    def apply(self, event: Event) -> None:
        """Takes in an event. One that does not fit raises what Python raises for bad data."""
        if "counts" in event:
            index, counts = self._index(event["job"]), np.array(event["counts"], dtype=int)
            job, total = self.design.jobs[index], self._arrived.get(index, 0) + counts
            fits = counts.shape == (2 ** len(job.circuit[-1].qubits),) and counts.min() >= 0
            if not fits or total.sum() > job.shots:
                raise ValueError(event)
            self._arrived[index] = total
            self.sent.pop(event.get("id", ""), None)
        elif "sent" in event:
            self.sent[str(event["id"])] = Request(self._index(event["sent"]), int(event["shots"]))
        elif "failed" in event:
            del self.sent[event["id"]]
        else:
            places = event["qubits"]
            move = Move(event["moved"], {cirq.q(*p[:2]): cirq.q(*p[2:]) for p in places})
            self.design = self.design.moved(move)
            self.moves += 1
            for reading in move.readings:
                for member in self.design.readings[reading].members:
                    self._arrived.pop(member, None)

    def _index(self, job: int) -> int:
        return range(len(self.design.jobs)).index(job)
