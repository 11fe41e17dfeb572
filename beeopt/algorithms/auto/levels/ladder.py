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
from beeopt.algorithms.auto.levels.rung import OPENING, PREVIEW, SEARCH, Level, Rung, among
from beeopt.algorithms.auto.modeller import SUCCESSES
from beeopt.algorithms.auto.planner import Planner
from beeopt.algorithms.auto.polishing import polish
from beeopt.algorithms.auto.proposer import Proposer, Scene
from beeopt.algorithms.auto.strides import Stride
from beeopt.algorithms.auto.surrogate import Surrogate
from beeopt.algorithms.contract import Progress, Proposals, Solutions
from beeopt.algorithms.levels import Levelled, Spending
from beeopt.arrays import Floats, Ints
from beeopt.models.linking import FEWEST

_CONVINCED, _USEFUL = 0.6, 0.3  # the mean trust that ends the pairs; the best that is of any use
_LEANING = 200  # fine results, from which they fill a model on their own
_PLANNED = 4, 32  # the fewest points of a search, and the most of any plan
_AWAITED = 16  # pending coarse runs that are worth waiting for before confirming
_AT_ONCE = 8  # fine runs that may always be pending; else half of those that are left
_HASTE = 100  # evaluations by which the planner takes a search to be older, and so polishes less
# By how much the models understate what a coarse run teaches: they are too sure of the points that
# they pick, and know nothing of what it does for their own settings.
_UNDERSTATED = 16
_NUDGE, _NUDGED = Stride(0.03, 40), 3
_RETRY = 1.25  # by how much results must grow before what did not pay is tried again


@dataclass(kw_only=True)
class LadderState(AutoState):
    """The fields of `AutoState` are those of the last level."""

    rungs: list[Rung]
    fits: Fits
    searcher: Planner = field(default_factory=Planner)
    searched: int = 0  # how many fine results there were when the search last failed to pay
    previewed: int = 0  # previews that are in, and that no fine run has followed yet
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
                brood, own, gains = state.rungs[level].take(focused, tokens[rows])
                sought = brood.maker == SEARCH
                state.searcher.learn(brood[sought], own[sought], gains[sought])
                state.previewed += int((brood.maker == PREVIEW).sum())

    def ask_levels(self, count: int, progress: Spending) -> tuple[Proposals, Ints]:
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

    def _prepare(self, count: int, progress: Spending) -> int:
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
        state, fine = self.state, outlook.fine
        cheapest = min(purse.search_price(level.number) for level in outlook.coarse)
        if cheapest >= outlook.merit or fine.memory.seen < _RETRY * state.searched:
            return False
        fullest = max(outlook.coarse, key=lambda level: level.runs)
        runs, pending = fullest.runs + _HASTE, fine.pending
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
        worth = outlook.worth(brood.x, purse.fine_runs)
        # One point's worth is too noisy to go by, so each is judged as no worse than its batch.
        worth = np.where(worth > 0, np.maximum(worth, worth.mean(0)), 0)
        unpaid = self._place(brood, worth, outlook, purse, purse.search_price)
        if 2 * len(unpaid) > len(brood) and purse.released == 1:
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
        count = min(count, room, _PLANNED[1])
        due = min(count, state.previewed + (purse.released < 1))
        if due and len(x := _best_of(outlook.unconfirmed, due, scene)):
            state.previewed = max(0, state.previewed - due)
            return self._ready(Brood.of(x), state.sampler)
        brood = state.planner.propose(count, scene)
        brood.maker[:] = PREVIEW
        worth = outlook.worth(brood.x, purse.fine_runs)
        unpaid = self._place(brood, worth, outlook, purse, purse.preview_price)
        return self._ready(unpaid, state.planner)

    def _place(
        self,
        brood: Brood,
        worth: Floats,
        outlook: Outlook,
        purse: Purse,
        price: Callable[[int], float],
    ) -> Brood:
        """Readies each point at the coarse level where it pays best. Returns those where none does."""
        numbers = [level.number for level in outlook.coarse]
        unpaid = brood[:0]
        for row in range(len(brood)):
            shares, point = worth[row], brood[row : row + 1]
            taught = outlook.merit * _UNDERSTATED * shares / (1 + (_UNDERSTATED - 1) * shares)
            if (paying := taught > list(map(price, numbers))).any():
                level = numbers[(paying * shares / purse.costs[numbers]).argmax()]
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

    def _purse(self, progress: Spending) -> Purse:
        runs = [each.memory.seen + len(each.pending) for each in self._rungs]
        return Purse(self._costs, runs, progress, self.problem.objectives)

    def _of_fine_runs(self, progress: Spending) -> Progress:
        """As plain `auto` would count."""
        used = self.state.memory.seen + len(self.state.pending)
        return Progress(used, progress.budget and used + max(1, self._purse(progress).fine_runs))


def _best_of(pool: Floats, count: int, scene: Scene) -> Floats:
    """Up to so many, each given those before, and nudged to where the constraints should hold."""
    assert scene.picture
    assert scene.picture.models
    surrogate = Surrogate(scene, scene.picture.models(), scene.memory.population.x)
    for point in scene.pending.x:
        surrogate.assume(point)
    chosen, taken = pool[:0], np.vstack([scene.memory.recent.x, scene.pending.x])
    for _ in range(min(count, len(pool))):
        rows = np.argsort(-surrogate.score(pool))[:_NUDGED]
        x = np.vstack([pool[rows], polish(scene.problem, surrogate, pool[rows], _NUDGE, scene.rng)])
        best = np.where(among(x, np.vstack([taken, chosen])), -np.inf, surrogate.score(x)).argmax()
        surrogate.assume(x[best])
        chosen, pool = np.vstack([chosen, x[best]]), np.delete(pool, rows[best % len(rows)], axis=0)
    return chosen
