"""The choice of designs and levels, while coarse levels inform.

Coarse runs *search*: first for their own level's front, and then for the one that the models
believe in, as long as they teach enough for their price. Fine runs *confirm* what adds most to the
real front. A design that a coarse run could still tell much about gets that *preview* first, and
then the best of all the designs that coarse runs have seen is confirmed. So a fine run is seldom
spent on a coarse model's mistake.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beeopt.algorithms.auto.brood import Brood
from beeopt.algorithms.auto.checker import Checker
from beeopt.algorithms.auto.levels.outlook import Outlook
from beeopt.algorithms.auto.levels.purse import Purse
from beeopt.algorithms.auto.levels.rung import Orders, among
from beeopt.algorithms.auto.planner import Planner
from beeopt.algorithms.auto.polishing import polish
from beeopt.algorithms.auto.proposer import Scene
from beeopt.algorithms.auto.prospect import Prospect
from beeopt.algorithms.auto.strides import Stride
from beeopt.algorithms.contract import Problem, Solutions
from beeopt.arrays import Floats

_SEARCH, _PREVIEW = 1, 2  # why a coarse point was made, as its `maker`
# Until this share of the budget is spent, a level that the last follows is searched as it is. A
# discrepancy that is fitted to a few fine runs would hide more than it corrects.
_BLIND = 0.5
_FEWEST, _MOST = 4, 32  # points of a search; and of any plan
_HASTE = 100  # evaluations by which the planner takes a search to be older, and so polishes less
_RETRY = 1.25  # by how much the fine results must grow before a search that did not pay resumes
# By how much the models understate what a coarse run teaches: they are too sure of the points that
# they pick, and know nothing of what it does for their own settings.
_UNDERSTATED = 50
_AWAITED = 16  # pending coarse runs that are worth waiting for before confirming
_AT_ONCE = 8  # fine runs that may always be pending; else half of those that are left
_NUDGE, _NUDGED = Stride(0.03, 40), 3  # how far a chosen design may move; how many are tried so


@dataclass
class Leaning:
    searcher: Planner = field(default_factory=Planner)
    searched: int = 0  # how many fine results there were when the search last failed to pay
    previewed: int = 0  # previews that are in, and that no fine run has followed yet

    def learn(self, brood: Brood, results: Solutions, gains: Floats) -> None:
        """From coarse results."""
        sought = brood.maker == _SEARCH
        self.searcher.learn(brood[sought], results[sought], gains[sought])
        self.previewed += int((brood.maker == _PREVIEW).sum())

    def search(self, count: int, outlook: Outlook, purse: Purse) -> Orders:
        fine, fullest = outlook.fine, max(outlook.coarse, key=lambda level: level.runs)
        cheapest = min(purse.search_price(level.number) for level in outlook.coarse)
        if cheapest >= outlook.merit or fine.memory.seen < _RETRY * self.searched:
            return {}
        own = fullest.picture.models if purse.spent < _BLIND and outlook.follows(fullest) else None
        scene = fullest.scene(fullest.runs + _HASTE, purse.spent, own or outlook.to_search)
        scene.pending = sum((level.pending for level in outlook.coarse), fine.pending)
        if not own:
            scene.memory = dataclasses.replace(outlook.believed, recent=fullest.memory.recent)
        brood = self.searcher.propose(int(np.clip(count, _FEWEST, _MOST)), scene)
        brood.maker[:] = _SEARCH
        # One point's worth is too noisy to go by, so each is taken as no worse than its batch.
        worth = outlook.worth(brood.x, purse.fine_runs)
        worth = np.where(worth > 0, np.maximum(worth, worth.mean(0)), 0)
        if own:
            there = [level is fullest for level in outlook.coarse]
            worth = np.where((worth > 0) & there, 1.0, 0.0)
        orders = _placed(brood, worth, outlook, purse, purse.search_price)
        if 2 * len(orders.pop(fine.number, [])) > len(brood) and purse.released == 1:
            self.searched = fine.memory.seen
        return orders

    def confirm(
        self, count: int, outlook: Outlook, purse: Purse, planner: Planner, checker: Checker
    ) -> Orders:
        fine = outlook.fine
        coarse = sum((level.pending for level in outlook.coarse), fine.pending[:0])
        pending = fine.pending + coarse[coarse.maker == _PREVIEW]
        runs = purse.fine_runs + len(fine.pending)
        room = min(runs, max(_AT_ONCE, runs // 2)) - len(pending)
        if room <= 0 or len(coarse) > _AWAITED:
            return {}
        scene = fine.scene(fine.runs, purse.spent, outlook.to_confirm)
        if checker.quota(1, scene):
            return {fine.number: checker.propose(1, scene)}
        if room > 1 and len(x := outlook.untested_failure()):
            return {fine.number: Brood.of(x)}
        believed, count = outlook.believed, min(count, room, _MOST)

        def vary(problem: Problem, _: Any, *rest: Any) -> Brood:
            return fine.vary(problem, believed, *rest) + Brood.of(believed.population.x)

        memory = dataclasses.replace(fine.memory, best=believed.best, span=believed.span)
        scene = dataclasses.replace(scene, memory=memory, pending=pending, vary=vary)
        due = min(count, self.previewed + (purse.released < 1))
        if due and len(x := _best_of(outlook.unconfirmed, due, scene, outlook)):
            self.previewed = max(0, self.previewed - due)
            return {fine.number: Brood.of(x)}
        brood = planner.propose(count, scene)
        brood.maker[:] = _PREVIEW
        worth = outlook.worth(brood.x, purse.fine_runs)
        return _placed(brood, worth, outlook, purse, purse.preview_price)


def _placed(
    brood: Brood, worth: Floats, outlook: Outlook, purse: Purse, price: Callable[[int], float]
) -> Orders:
    """Each point at the coarse level that teaches most for its cost; the last if none pays."""
    coarse = [level.number for level in outlook.coarse]
    levels = np.full(len(brood), outlook.fine.number)
    for row, shares in enumerate(worth):
        taught = outlook.merit * _UNDERSTATED * shares / (1 + (_UNDERSTATED - 1) * shares)
        if (paying := taught > list(map(price, coarse))).any():
            levels[row] = coarse[(paying * shares / purse.costs[coarse]).argmax()]
            purse.pay(levels[row])
    return {level: brood[levels == level] for level in np.unique(levels).tolist()}


def _best_of(pool: Floats, count: int, scene: Scene, outlook: Outlook) -> Floats:
    """Up to so many, each given those before, and nudged to where the constraints should hold."""
    prospect = Prospect(scene, outlook.to_confirm(), scene.memory.population.x)
    for point in scene.pending.x:
        prospect.assume(point)
    chosen, taken = pool[:0], np.vstack([scene.memory.recent.x, scene.pending.x])
    for _ in range(min(count, len(pool))):
        rows = np.argsort(-prospect.score(pool))[:_NUDGED]
        x = np.vstack([pool[rows], polish(scene.problem, prospect, pool[rows], _NUDGE, scene.rng)])
        best = np.where(among(x, np.vstack([taken, chosen])), -np.inf, prospect.score(x)).argmax()
        prospect.assume(x[best])
        chosen, pool = np.vstack([chosen, x[best]]), np.delete(pool, rows[best % len(rows)], axis=0)
    return chosen
