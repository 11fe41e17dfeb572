"""Which part proposes what, and when.

A Latin hypercube comes first (sampler). While evaluations are few, Gaussian processes choose them
(planner), from the results that are believed (modeller, checker).
The colony takes over as far as its points gain more than theirs, and wholly once modelling would
take too long. With a large budget, surveys look for better valleys one dimension at a time. A
swarm follows a valley down; with one objective it takes over early, and has a model of its own.
"""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from beeopt.algorithms.auto.brood import Brood
from beeopt.algorithms.auto.checker import Checker
from beeopt.algorithms.auto.colony import Colony
from beeopt.algorithms.auto.earnings import Earnings
from beeopt.algorithms.auto.focus import Focus
from beeopt.algorithms.auto.memory import Memory, distinct
from beeopt.algorithms.auto.modeller import Modeller
from beeopt.algorithms.auto.planner import Planner
from beeopt.algorithms.auto.proposer import Proposer, Scene
from beeopt.algorithms.auto.sampler import Sampler
from beeopt.algorithms.auto.survey import Surveys
from beeopt.algorithms.auto.swarm import Swarms
from beeopt.algorithms.contract import Algorithm, Options, Progress, Proposals, Solutions
from beeopt.algorithms.knowledge import Informed
from beeopt.algorithms.parts.dominance import non_dominated
from beeopt.algorithms.parts.inbox import Inbox
from beeopt.algorithms.parts.options import ArchiveSize
from beeopt.arrays import Floats, Ints

_REMEMBERED = 2000  # proposals whose results are awaited
_UNDIGESTED = 1000  # results that may wait for the next ask
# Points made at once, to spread the cost: while models choose them, this share of those so far,
# which soon go stale; later, about a population.
_STOCK_SHARE, _STOCK = 0.01, 24


class AutoOptions(Options):
    population: int | None = Field(
        default=None,
        ge=2,
        le=1000,
        description="How many solutions the colony keeps. By default half the root of the budget.",
    )
    archive_size: Annotated[ArchiveSize, Field(le=4000)] = 1000


@dataclass
class AutoState:
    memory: Memory
    modeller: Modeller
    ready: Brood  # made, and not yet asked for
    pending: Brood
    tokens: Ints  # of `pending`, ascending
    sampler: Sampler = field(default_factory=Sampler)
    surveys: Surveys = field(default_factory=Surveys)
    swarms: Swarms = field(default_factory=Swarms)
    colony: Colony = field(default_factory=Colony.start)
    planner: Planner = field(default_factory=Planner)
    checker: Checker = field(default_factory=Checker)
    earnings: Earnings = field(default_factory=Earnings)
    inbox: Inbox = field(default_factory=Inbox)
    issued: int = 0

    @property
    def proposers(self) -> list[Proposer]:
        """In the order in which they take their part of an ask. The planner comes last, so that
        it knows of all the other points."""
        return [self.checker, self.sampler, self.surveys, self.swarms, self.colony, self.planner]


class Auto(Algorithm[AutoOptions, AutoState], Informed):
    """Models the simulator while evaluations are few, and becomes a colony as they grow many."""

    version = 2

    def start(self) -> AutoState:
        self._focus = Focus(self.problem)
        none = Brood.of(np.empty((0, self.problem.dimensions)))
        return AutoState(
            Memory.empty(self._focus.problem, self.options.archive_size),
            Modeller.start(self._focus.problem),
            ready=none,
            pending=none[:],
            tokens=np.empty(0, np.int64),
        )

    def step_size(self) -> int:
        return int(np.clip(self.state.issued // 16, 4, 100))

    def ask(self, count: int, progress: Progress) -> Proposals:
        state = self.state
        if len(state.ready) < count:
            state.ready += self._produce(count - len(state.ready), progress)
        brood, state.ready = state.ready[:count], state.ready[count:]
        tokens = state.issued + np.arange(count)
        state.issued += count
        state.pending = (state.pending + brood)[-_REMEMBERED:]
        state.tokens = np.r_[state.tokens, tokens][-_REMEMBERED:]
        return Proposals(brood.x, tokens)

    def tell(self, results: Solutions, tokens: Ints) -> None:
        self.tell_readings(results, tokens, np.empty((len(results), 0)))

    def tell_readings(self, results: Solutions, tokens: Ints, readings: Floats) -> None:
        state = self.state
        state.inbox.add(self._focus.results(results, readings), tokens)
        if (tokens < 0).any():
            state.ready = state.ready[state.ready.awaited]  # the rest did not know these
        if len(state.inbox) > _UNDIGESTED:
            self._digest()

    def result(self) -> Ints:
        state = self.state
        known = state.memory.archive + state.memory.population
        return non_dominated(distinct(known + state.inbox.peek() if state.inbox else known)).ids

    def _digest(self) -> None:
        state = self.state
        if not state.inbox:
            return
        results, tokens = state.inbox.take()
        ours, answered = np.isin(tokens, state.tokens), np.isin(state.tokens, tokens)
        brood, own = state.pending[np.searchsorted(state.tokens, tokens[ours])], results[ours]
        state.pending, state.tokens = state.pending[~answered], state.tokens[~answered]
        gains = state.memory.gains(own)
        made = {type(each): brood.maker == number for number, each in enumerate(state.proposers)}
        for proposer in state.proposers:
            if (rows := made[type(proposer)]).any():
                proposer.learn(brood[rows], own[rows], gains[rows])
        state.earnings.learn(made[Planner], made[Colony], gains)
        state.memory.take(results)

    def _produce(self, count: int, progress: Progress) -> Brood:
        """At least `count` points."""
        state = self.state
        # With no budget stated, it acts as if the study were half done.
        horizon = progress.budget or max(100, 2 * progress.used)
        usual = int(np.clip(0.5 * horizon**0.5, 16, 200))
        state.memory.size = self.options.population or usual
        self._digest()

        modelling = state.earnings.planners_share(state.memory.seen, progress)
        stock = 1 + int(_STOCK_SHARE * progress.used) if modelling else min(usual, _STOCK)
        scene = Scene(
            self._focus.problem,
            state.memory,
            state.pending + state.ready,
            progress.used,
            horizon,
            modelling,
            state.modeller.review(self._focus.problem, state.memory) if modelling else None,
            state.colony.vary,
            self.rng,
        )
        brood = state.ready[:0]
        for number, proposer in enumerate(state.proposers):
            room = max(count, stock) - len(brood)
            if room > 0 and (quota := proposer.quota(room, scene)):
                made = proposer.propose(quota, scene)
                made.maker[:] = number
                brood, scene.pending = brood + made, scene.pending + made
        return brood[self.rng.permutation(len(brood))]
