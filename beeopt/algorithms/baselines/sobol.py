"""Sobol' (1967), "On the distribution of points in a cube and the approximate evaluation of
integrals". The scrambled sequence itself is scipy's."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.stats import qmc

from beeopt.algorithms.contract import Algorithm, Options, Progress, Proposals, Solutions
from beeopt.algorithms.parts.archive import crowding_archive
from beeopt.algorithms.parts.inbox import Inbox
from beeopt.algorithms.parts.options import ArchiveSize
from beeopt.arrays import Ints

_STEP = 128  # the sequence is most even at powers of two


class SobolOptions(Options):
    archive_size: ArchiveSize = 100


@dataclass
class SobolState:
    scramble: int  # the seed of the scrambling
    archive: Solutions
    drawn: int = 0
    inbox: Inbox = field(default_factory=Inbox)


class Sobol(Algorithm[SobolOptions, SobolState]):
    """Covers the space evenly, whatever the results: a survey, and a baseline for the others."""

    _engine: qmc.Sobol | None = None  # follows from `scramble` and `drawn`, but is slow to build

    def start(self) -> SobolState:
        return SobolState(int(self.rng.integers(2**63)), Solutions.empty(self.problem))

    def step_size(self) -> int:
        return _STEP - self.state.drawn % _STEP

    def ask(self, count: int, progress: Progress) -> Proposals:
        state = self.state
        if self._engine is None:
            rng = np.random.default_rng(state.scramble)
            self._engine = qmc.Sobol(self.problem.dimensions, bits=32, rng=rng)
            if state.drawn:
                self._engine.fast_forward(state.drawn)
        if state.drawn:
            x = self._engine.random(count)
        else:  # scipy warns of a first draw that is no power of two
            x = np.concatenate([self._engine.random(1), self._engine.random(count - 1)])
        state.drawn += count
        return Proposals(x, np.zeros(count, np.int64))

    def tell(self, results: Solutions, tokens: Ints) -> None:
        self.state.inbox.add(results, tokens)
        if len(self.state.inbox) >= _STEP:
            self.state.archive, self.state.inbox = self._archive(), Inbox()

    def result(self) -> Ints:
        return self._archive().ids

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        self._engine = None

    def _archive(self) -> Solutions:
        state = self.state
        candidates = state.archive + state.inbox.peek() if state.inbox else state.archive
        return crowding_archive(candidates, self.options.archive_size)
