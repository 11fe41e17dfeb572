"""Which level runs what, and when.

After the opening, coarse runs *search*: they improve on the front that the models believe in, while
they teach enough for their cost. Fine runs *confirm* the designs that add most to the real front.
One that a coarse run could still tell much about gets that *preview* first. If no level informs, or
once fine results are many, the last level goes on as plain `auto`.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beeopt.algorithms.auto.auto import Auto, AutoState
from beeopt.algorithms.auto.brood import Brood
from beeopt.algorithms.auto.earnings import affordable
from beeopt.algorithms.auto.levels import opening
from beeopt.algorithms.auto.levels.outlook import Fits, Outlook
from beeopt.algorithms.auto.levels.purse import Purse
from beeopt.algorithms.auto.levels.rung import OPENING, PREVIEW, SEARCH, Level, Rung
from beeopt.algorithms.auto.modeller import SUCCESSES
from beeopt.algorithms.auto.planner import Planner
from beeopt.algorithms.auto.proposer import Proposer, Scene
from beeopt.algorithms.auto.strides import Strides
from beeopt.algorithms.contract import Progress, Proposals, Solutions
from beeopt.algorithms.levels import Levelled
from beeopt.arrays import Floats, Ints
from beeopt.models.linking import FEWEST

_CONVINCED, _USEFUL = 0.6, 0.3  # the mean trust that ends the pairs; the best that is of any use
_LEANING = 200  # fine results, from which they fill a model on their own
_PLANNED = 4, 32  # the fewest points of a search, and the most of any plan
_AWAITED = 16  # pending coarse runs that are worth waiting for before confirming
_AT_ONCE = 8  # fine runs that may always be pending; else half of those that are left
_RETRY = 1.25  # by how much results must grow before what did not pay is tried again


class _NearStrides(Strides):
    """To confirm is to move a believed design by as much as the correction asks for."""

    def draw(self, count: int, dimensions: int, rng: np.random.Generator) -> Ints:
        return np.ones(count, np.int64)


@dataclass(kw_only=True)
class LadderState(AutoState):
    """The fields of `AutoState` are those of the last level."""

    rungs: list[Rung]
    fits: Fits
    searcher: Planner = field(default_factory=Planner)
    searched: int = 0  # how many fine results there were when the search last failed to pay
    dismissed: int = 0  # how many results there were when no level was of use


class Ladder(Auto, Levelled):
    state: LadderState
    state_type = LadderState

    def start(self) -> LadderState:
        last, problem = super().start(), self._focus.problem
        assert problem.costs is not None
        self._costs = problem.costs
        rungs = [Rung.start(problem, self.options.archive_size) for _ in self._costs[:-1]]
        return LadderState(**vars(last), rungs=rungs, fits=Fits.start(problem))

    def tell_levels(self, results: Solutions, tokens: Ints, readings: Floats, levels: Ints) -> None:
        state = self.state
        for level in np.unique(levels).tolist():
            rows = levels == level
            if level == len(state.rungs):
                self.tell_readings(results[rows], tokens[rows], readings[rows])
            else:
                focused = self._focus.results(results[rows], readings[rows])
                state.searcher.learn(*state.rungs[level].take(focused, tokens[rows]))

    def ask_levels(self, count: int, progress: Progress) -> tuple[Proposals, Ints]:
        state, fine_runs = self.state, 0
        if not any(rung.ready for rung in state.rungs):
            fine_runs = self._prepare(count, progress)
        purse, parts, levels = self._purse(progress), [], []
        if fine_runs := min(fine_runs, count, purse.fine_runs):
            parts.append(self.ask(fine_runs, self._of_fine_runs(progress)))
            levels += [len(state.rungs)] * fine_runs
            purse.pay(len(state.rungs), fine_runs)
        for level, rung in enumerate(state.rungs):
            rung.ready = rung.ready[: purse.affords(level)]
            x = rung.issue(count - len(levels), state.issued)
            parts.append(Proposals(x, state.issued + np.arange(len(x))))
            state.issued += len(x)
            levels += [level] * len(x)
            purse.pay(level, len(x))
        x, tokens = np.vstack([p.x for p in parts]), np.concatenate([p.tokens for p in parts])
        return Proposals(x, tokens), np.array(levels, np.int64)

    def _prepare(self, count: int, progress: Progress) -> int:
        """Makes coarse points ready, and returns how many fine ones to ask for. Those that are not
        made ready too are left to plain `auto`."""
        state = self.state
        if state.memory.seen >= _LEANING or not affordable(self._of_fine_runs(progress)):
            return count
        self._digest()
        problem, purse = self._focus.problem, self._purse(progress)
        *coarse, fine = levels = [
            Level(number, problem, each.memory, each.modeller, each.pending)
            for number, each in enumerate(self._rungs)
        ]
        sizes = opening.design_sizes(purse, problem.dimensions)
        if self._open(count, levels, sizes, purse):
            return 0
        seen, outlook = sum(level.memory.seen for level in levels), None
        sources = [level for level in coarse if len(level.known) >= SUCCESSES]
        if sources and len(fine.known) >= FEWEST and seen >= _RETRY * state.dismissed:
            outlook = Outlook(levels, state.fits)
        if not outlook or outlook.trust.mean() < _CONVINCED:
            paired = self._pair(count, levels, sources, sizes, purse)
            if paired is not None:
                return paired
        if not outlook or outlook.trust.max() < _USEFUL:
            state.dismissed = seen if outlook else state.dismissed
            return count
        state.dismissed = 0
        if self._search(count, outlook, purse):
            return 0
        return self._confirm(count, outlook, self._purse(progress))

    def _open(self, count: int, levels: list[Level], sizes: list[int], purse: Purse) -> bool:
        """Whether a level's design is incomplete, or too little of it has worked."""
        for level, size in zip(levels, sizes, strict=False):
            x = opening.twins(level, levels, size)
            missing = size - level.runs - len(x)
            if not level.pending and level.memory.seen and len(level.known) < SUCCESSES:
                missing = max(missing, min(count, opening.probation(level, size)))
            if self._sample(level, x, missing, purse):
                return True
        return False

    def _pair(
        self, count: int, levels: list[Level], sources: list[Level], sizes: list[int], purse: Purse
    ) -> int | None:
        """How many pairs are made ready. None if there are to be no more."""
        *coarse, fine = levels
        wanted = min(count, opening.pairs_left(fine, purse), purse.fine_runs)
        if wanted <= 0:
            return None
        if len(fine.known) < FEWEST:
            wanted = min(wanted, FEWEST - len(fine.known) - len(fine.pending))
        for source in reversed(sources) if wanted > 0 else ():
            if len(x := opening.pairs(wanted, source, fine)):
                return self._ready(Brood.of(x), self.state.sampler)
        if wanted > 0 and not any(level.pending for level in coarse):
            return None
        # The verdict is still out. Idle workers get a few more coarse runs, and then wait.
        for level, size in zip(coarse, sizes, strict=True):
            if self._sample(
                level, fine.tried[:0], min(count, opening.probation(level, size)), purse
            ):
                break
        return 0

    def _sample(self, level: Level, x: Floats, more: int, purse: Purse) -> bool:
        """Makes these points ready, and so many of the sampler's. Whether there are any."""
        if more > 0:
            scene = self._scene(level, purse.budget, picture=level.picture)
            x = np.vstack([x, level.problem.snap(self.state.sampler.propose(more, scene).x)])
        brood = Brood.of(x[: purse.affords(level.number)])
        brood.maker[:] = OPENING
        self.state.rungs[level.number].ready += brood
        return len(brood) > 0

    def _search(self, count: int, outlook: Outlook, purse: Purse) -> bool:
        """Whether it made any points ready."""
        state, fine, nearest = self.state, outlook.fine, outlook.coarse[0]
        cheapest = min(purse.search_price(level.number) for level in outlook.coarse)
        if cheapest >= outlook.trust.max() or fine.memory.seen < _RETRY * state.searched:
            return False
        fullest = max(outlook.coarse, key=lambda level: level.runs)
        runs, pending = fullest.runs + fine.runs, fine.pending
        scene = self._scene(
            fullest,
            horizon=round(runs * purse.budget / (purse.budget - purse.left)),
            used=runs,
            memory=dataclasses.replace(outlook.believed, recent=fullest.memory.recent),
            pending=sum((level.pending for level in outlook.coarse), pending),
            picture=dataclasses.replace(fullest.picture, models=outlook.to_search),
        )
        brood = state.searcher.propose(int(np.clip(count, *_PLANNED)), scene)
        brood.maker[:] = SEARCH
        unpaid = self._place(brood, outlook, purse, purse.search_price)
        if 2 * len(unpaid) > len(brood) and np.isfinite(purse.search_price(nearest.number)):
            state.searched = fine.memory.seen
        return len(unpaid) < len(brood)

    def _confirm(self, count: int, outlook: Outlook, purse: Purse) -> int:
        """How many fine points it made ready."""
        state, fine, believed = self.state, outlook.fine, outlook.believed
        coarse = sum((level.pending for level in outlook.coarse), fine.pending[:0])
        pending = fine.pending + coarse[coarse.maker == PREVIEW]
        runs = purse.fine_runs + len(fine.pending)
        room = min(runs, max(_AT_ONCE, runs // 2)) - len(pending)
        if room <= 0 or len(coarse) > _AWAITED:
            return 0
        scene = self._scene(fine, purse.budget, picture=fine.picture)
        if state.checker.quota(1, scene):
            return self._ready(state.checker.propose(1, scene), state.checker)
        if room > 1 and len(x := outlook.untested_failure()):
            return self._ready(Brood.of(x), state.sampler)

        def vary(problem: Any, _: Any, *rest: Any) -> Brood:
            front = believed.archive + believed.population
            return state.colony.vary(problem, believed, *rest) + Brood.of(front.x)

        scene = dataclasses.replace(
            scene,
            memory=dataclasses.replace(fine.memory, best=believed.best, span=believed.span),
            pending=pending,
            used=round(purse.budget - purse.left),
            picture=dataclasses.replace(fine.picture, models=outlook.to_confirm),
            vary=vary,
        )
        planner = Planner(state.planner.probes, _NearStrides())
        brood = planner.propose(min(count, room, _PLANNED[1]), scene)
        brood.maker[:] = PREVIEW
        return self._ready(self._place(brood, outlook, purse, purse.preview_price), state.planner)

    def _place(
        self, brood: Brood, outlook: Outlook, purse: Purse, price: Callable[[int], float]
    ) -> Brood:
        """Readies each point at the coarse level where it pays best. Returns those where none does."""
        numbers = [level.number for level in outlook.coarse]
        worth = outlook.worth(brood.x, purse.fine_runs + len(outlook.fine.memory.archive))
        unpaid = brood[:0]
        for row in range(len(brood)):
            returns, point = worth[row] / list(map(price, numbers)), brood[row : row + 1]
            if returns.max() > 1:
                level = numbers[returns.argmax()]
                self.state.rungs[level].ready += point
                purse.pay(level)
            else:
                unpaid += point
        return unpaid

    def _ready(self, brood: Brood, maker: Proposer) -> int:
        """At the last level, where the maker will learn from the results."""
        brood.maker[:] = [each is maker for each in self.state.proposers].index(True)
        self.state.ready = brood + self.state.ready
        return len(brood)

    def _scene(self, level: Level, horizon: int, **changes: Any) -> Scene:
        vary = self.state.colony.vary
        parts = level.problem, level.memory, level.pending, level.runs, horizon
        return dataclasses.replace(Scene(*parts, 1.0, None, vary, self.rng), **changes)

    @property
    def _rungs(self) -> list[Rung | LadderState]:
        return [*self.state.rungs, self.state]

    def _purse(self, progress: Progress) -> Purse:
        runs = [each.memory.seen + len(each.pending) for each in self._rungs]
        return Purse(self._costs, runs, progress, self.problem.objectives)

    def _of_fine_runs(self, progress: Progress) -> Progress:
        """As plain `auto` would count."""
        used = self.state.memory.seen + len(self.state.pending)
        return Progress(used, progress.budget and used + max(1, self._purse(progress).fine_runs))
