"""The exact front, kept up as results come."""

import bisect
import math
from itertools import chain
from operator import itemgetter

import moocore
import numpy as np

from beeopt.arrays import Bools, Floats, Ints
from beeopt.storage.rows import ArchiveRow
from beeopt.storage.store import Store

_BLOCK = 512


class Staircase:
    """Two objectives. Sorted by the first, the second falls, so a point finds its place, and the
    run of points that it dominates, by bisection. It is kept in blocks, so that making room for a
    point costs the same on a front of any size."""

    def __init__(self, ids: Ints, points: Floats) -> None:
        steps = sorted(zip(*points.T.tolist(), ids.tolist(), strict=True))
        self._blocks = [steps[i : i + _BLOCK] for i in range(0, len(steps), _BLOCK)] or [[]]
        self._size = len(steps)

    def __len__(self) -> int:
        return self._size

    def members(self) -> tuple[Ints, Floats]:
        table = np.array(list(chain.from_iterable(self._blocks)))
        return table[:, 2].astype(np.int64), table[:, :2]

    def add(self, ids: Ints, points: Floats) -> tuple[Bools, Ints]:
        """Takes points that do not dominate each other. Returns which enter, and who leaves."""
        removed: list[int] = []
        rows = zip(ids.tolist(), points.tolist(), strict=True)
        enters = [self._insert(id, x, y, removed) for id, (x, y) in rows]
        self._size += sum(enters) - len(removed)
        return np.array(enters, bool), np.array(removed, np.int64)

    def _insert(self, id: int, x: float, y: float, removed: list[int]) -> bool:
        blocks, key = self._blocks, (x, y, math.inf)
        after = bisect.bisect(blocks, key, lo=1, key=itemgetter(0))
        steps = blocks[after - 1]
        start = end = bisect.bisect(steps, key)
        if start and steps[start - 1][1] <= y and steps[start - 1][:2] != (x, y):
            return False
        while after < len(blocks) and blocks[after][0][1] >= y:  # the run goes on there
            steps += blocks.pop(after)
        while end < len(steps) and steps[end][1] >= y:
            removed.append(steps[end][2])
            end += 1
        steps[start:end] = [(x, y, id)]
        if len(steps) > 2 * _BLOCK:
            blocks[after - 1 : after] = steps[:_BLOCK], steps[_BLOCK:]
        return True


class Cloud:
    """Any number of objectives, by comparing with every member."""

    def __init__(self, ids: Ints, points: Floats) -> None:
        self._ids, self._columns = ids, np.ascontiguousarray(points.T)

    def __len__(self) -> int:
        return len(self._ids)

    def members(self) -> tuple[Ints, Floats]:
        return self._ids, self._columns.T

    def add(self, ids: Ints, points: Floats) -> tuple[Bools, Ints]:
        enters, stays = np.ones(len(ids), bool), np.ones(len(self), bool)
        rows = 1 + 200_000 // (1 + len(self))  # at a time, to stay in the processor's cache
        for start in range(0, len(ids), rows):
            block = points[start : start + rows]
            better = np.zeros((len(block), len(self)), bool)
            worse = better.copy()
            for theirs, ours in zip(self._columns, block.T, strict=True):
                better |= ours[:, None] < theirs
                worse |= ours[:, None] > theirs
            enters[start : start + rows] = ~(worse > better).any(axis=1)
            stays &= ~(better > worse).any(axis=0)
        removed = self._ids[~stays]
        if enters.any():
            kept = self._columns.compress(stays, axis=1) if len(removed) else self._columns
            self._ids = np.concatenate([self._ids[stays], ids[enters]])
            self._columns = np.ascontiguousarray(np.hstack([kept, points[enters].T]))
        return enters, removed


class Front:
    """Turns feasible results into rows of the `archive` table.

    A row holds only what changed. Once the rows since the last whole listing are as many as the
    front has members, the next lists it whole: writing stays constant a trial on average, and
    reading any revision stays proportional to its size.
    """

    def __init__(self, store: Store, revision: int, objectives: int) -> None:
        empty = np.empty(0, np.int64), np.empty((0, objectives)), 0
        ids, points, self._base = store.front(revision, objectives) or empty
        self._members = (Staircase if objectives == 2 else Cloud)(ids, points)
        self._written = revision - self._base

    def __len__(self) -> int:
        return len(self._members)

    def add(self, ids: Ints, points: Floats, revision: int) -> ArchiveRow | None:
        """The row for `revision`, or None if the front is unchanged."""
        if len(ids) > 1:
            best = nondominated(points)
            ids, points = ids[best], points[best]
        enters, removed = self._members.add(ids, points)
        if not enters.any():
            return None
        self._written += int(enters.sum())
        if self._base and self._written < max(len(self), 256):
            return ArchiveRow(revision, self._base, ids[enters], points[enters], removed)
        self._base, self._written = revision, 0
        return ArchiveRow(revision, revision, *self._members.members(), removed[:0])


def nondominated(points: Floats) -> Bools:
    """Ties included."""
    return np.asarray(moocore.is_nondominated(points, keep_weakly=True))
