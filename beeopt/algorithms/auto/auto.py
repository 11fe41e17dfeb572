"""Which part proposes what, and when.

A Latin hypercube comes first. While evaluations are few, Gaussian processes choose them (planner).
The colony takes over as far as its points gain more than theirs, and wholly once modelling would
take too long. With a large budget, surveys look for better valleys one dimension at a time, and
a swarm follows a valley down.
"""

import dataclasses
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from beeopt.algorithms.auto.brood import PLANNED, SAMPLED, SURVEYED, SWARMED, Brood
from beeopt.algorithms.auto.colony import Colony
from beeopt.algorithms.auto.memory import Memory, distinct
from beeopt.algorithms.auto.moves import MOVES
from beeopt.algorithms.auto.planner import plan
from beeopt.algorithms.auto.surrogate import Surrogate
from beeopt.algorithms.auto.survey import FIRST, Survey
from beeopt.algorithms.auto.swarm import Swarm
from beeopt.algorithms.auto.training import Tuning
from beeopt.algorithms.contract import Algorithm, Options, Problem, Progress, Proposals, Solutions
from beeopt.algorithms.parts.dominance import non_dominated
from beeopt.algorithms.parts.inbox import Inbox
from beeopt.algorithms.parts.options import ArchiveSize
from beeopt.arrays import Floats, Ints

_MODELLED = 2000  # the largest budget that is modelled throughout
_PLANNED = 32  # the most points planned for one ask; the colony makes any more
_ASSUMED = 64  # the most pending points that the models take into account
_POOL = 600
_REMEMBERED = 2000  # proposals whose results are awaited
_SWARM, _SWARM_ALONE = 0.3, 0.7  # the swarm's share, with several objectives and with one
_SURVEYS = 0.1, 0.5  # the shares of the budget at which they start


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
    colony: Colony
    tuning: Tuning
    ready: Brood  # made, and not yet asked for
    pending: Brood
    tokens: Ints  # of `pending`, ascending
    earnings: Floats  # fading sums of gains and of evaluations: the planner's, then the colony's
    inbox: Inbox = field(default_factory=Inbox)
    issued: int = 0
    population: int = 16
    survey: Survey | None = None
    surveys: int = 0  # begun so far
    swarm: Swarm | None = None
    swarms: int = 0


class Auto(Algorithm[AutoOptions, AutoState]):
    """Models the simulator while evaluations are few, and becomes a colony as they grow many."""

    def start(self) -> AutoState:
        # A limit of interest on an objective is one more constraint, which yields to the real ones.
        self._limited = np.flatnonzero(np.isfinite(self.problem.reference))
        constraints = self.problem.constraints + len(self._limited)
        self._focused: Problem = dataclasses.replace(self.problem, constraints=constraints)
        none = Brood.of(np.empty((0, self.problem.dimensions)), SAMPLED)
        return AutoState(
            Memory.empty(self._focused),
            Colony.start(),
            Tuning.start(self._focused),
            ready=none,
            pending=none[:],
            tokens=np.empty(0, np.int64),
            earnings=np.zeros((2, 2)),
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
        state = self.state
        state.inbox.add(self._with_limits(results), tokens)
        if (tokens < 0).any():
            state.ready = state.ready[state.ready.maker == SURVEYED]  # the rest did not know these
        if len(state.inbox) > 1000:
            self._digest()

    def result(self) -> Ints:
        state = self.state
        known = state.memory.archive + state.memory.population
        return non_dominated(distinct(known + state.inbox.peek() if state.inbox else known)).ids

    def _with_limits(self, results: Solutions) -> Solutions:
        # The squares of penalties such as 1e300 would overflow.
        f, g = (np.where(np.isinf(a), a, np.clip(a, -1e100, 1e100)) for a in (results.f, results.g))
        if not len(self._limited):
            return Solutions(results.ids, results.x, f, g, results.violation)
        limits = self.problem.reference[self._limited]
        beyond = f[:, self._limited] - limits
        missed = np.log1p(np.maximum(beyond, 0) / np.where(limits, abs(limits), 1)).sum(1) / 1e4
        violation = np.where(results.violation > 0, 1 + results.violation, missed)
        return Solutions(results.ids, results.x, f, np.c_[g, beyond], violation)

    def _digest(self) -> None:
        state = self.state
        if not state.inbox:
            return
        results, tokens = state.inbox.take()
        ours, answered = np.isin(tokens, state.tokens), np.isin(state.tokens, tokens)
        brood, own = state.pending[np.searchsorted(state.tokens, tokens[ours])], results[ours]
        state.pending, state.tokens = state.pending[~answered], state.tokens[~answered]
        gains, bred = state.memory.gains(own), brood.maker >= 0
        if bred.any():
            state.colony.learn(brood[bred], gains[bred])
        if state.survey:
            state.survey.learn(brood.variant[brood.maker == SURVEYED], own[brood.maker == SURVEYED])
        if state.swarm:
            state.swarm.learn(own[(brood.maker == SWARMED) & (brood.variant == state.swarms)])
        makers = np.array([brood.maker == PLANNED, bred])
        state.earnings *= 0.99 ** len(own)
        state.earnings += np.c_[makers @ np.sqrt(np.minimum(gains, 1)), makers.sum(1)]
        state.memory.take(results, state.population, self.options.archive_size)

    def _produce(self, count: int, progress: Progress) -> Brood:
        """At least `count` points. More spread the cost, and keep for a small share of the run."""
        state, dimensions = self.state, self.problem.dimensions
        # With no budget stated, it acts as if the study were half done.
        horizon = progress.budget or max(100, 2 * progress.used)
        usual = int(np.clip(0.5 * horizon**0.5, 16, 200))
        state.population = self.options.population or usual
        self._digest()

        first = max(min(dimensions + 2, horizon // 3), min(horizon // 25, 100), 4)
        missing = first - state.memory.seen - len(state.pending) - len(state.ready)
        # Models and moves need a few successes, however many failures that takes.
        if missing > 0 or len(state.memory.population) < min(4, state.population):
            return Brood.of(self._latin_hypercube(max(count, missing)), SAMPLED)

        planning = self._planners_share(progress)
        count = max(count, 1 + progress.used // 100 if planning else min(usual, 24))
        share = min(progress.used / horizon, 1)
        brood = self._survey(count // 2, share, horizon)
        brood += self._swarm(max(count - len(brood), 0), share, progress.used, horizon)
        planned = min(self.rng.binomial(max(count - len(brood), 0), planning), _PLANNED)
        if (bred := count - planned - len(brood)) > 0:
            brood += state.colony.breed(self._focused, state.memory, bred, share, self.rng)
        if planned:
            brood += self._plan(planned, brood.x, share, horizon)
        return brood[self.rng.permutation(len(brood))]

    def _latin_hypercube(self, count: int) -> Floats:
        strata = np.tile(np.arange(count)[:, None], self.problem.dimensions)
        places = self.rng.permuted(strata, axis=0) + self.rng.random(strata.shape)
        return np.asarray(places / count)

    def _planners_share(self, progress: Progress) -> float:
        # A user who can afford many evaluations has cheap ones, and should not wait for models.
        allowance = _MODELLED**2 / max(progress.budget or 0, _MODELLED)
        affordable = float(np.clip(5 - 4 * progress.used / allowance, 0, 1))
        gains, evaluations = self.state.earnings.T
        planner, colony = (gains + 1e-9) / (evaluations + 1)
        trial = float(np.clip(self.state.memory.seen / 100 - 1, 0, 1))  # the colony needs data too
        return affordable * (
            1 - trial * float(np.clip(colony**2 / (colony**2 + planner**2), 0.1, 0.7))
        )

    def _plan(self, count: int, beside: Floats, share: float, horizon: int) -> Brood:
        state, problem, rng = self.state, self._focused, self.rng
        pending = problem.snap(np.vstack([state.pending.x, state.ready.x, beside]))
        assumed = pending[-_ASSUMED:]
        room = len(assumed) + count
        surrogate = Surrogate(problem, state.memory, state.tuning, share, room)
        for point in assumed:
            surrogate.assume(point)
        moves = rng.integers(len(MOVES), size=_POOL)
        varied = state.colony.vary(problem, state.memory, moves, 1.0, rng).x
        pool = np.vstack([varied, problem.snap(rng.random((_POOL // 12, problem.dimensions)))])
        taken = np.vstack([state.memory.recent.x, state.memory.archive.x, pending])
        # The fewer the evaluations, and the fewer wanted at once, the more care goes into each.
        starts = int(np.clip(min(600 // horizon, 24 // count), 1, 6))
        return Brood.of(plan(problem, surrogate, pool, taken, count, starts, rng), PLANNED)

    def _swarm(self, room: int, share: float, used: int, horizon: int) -> Brood:
        """The swarm's part of `room` points, where there are evaluations enough for it to pay."""
        state, size = self.state, int((self.problem.levels == 0).sum())
        if self.problem.objectives == 1:
            part = _SWARM_ALONE * (used >= max(200, 20 * size) and horizon >= 400)
        else:  # the end of the budget goes to spreading what it has found
            part = _SWARM * (horizon > max(_MODELLED, 200 * size) and 0.02 <= share < 0.8)
        if not (size and part):
            return state.ready[:0]
        if state.swarm is None or state.swarm.settled:
            state.swarm = Swarm.start(self.problem, state.memory, not state.swarms, self.rng)
            state.swarms += 1
        brood = Brood.of(state.swarm.propose(self.rng.binomial(room, part), self.rng), SWARMED)
        brood.variant[:] = state.swarms
        return brood

    def _survey(self, count: int, share: float, horizon: int) -> Brood:
        """About `count` points of the survey under way, or its outcome, or none."""
        state = self.state
        due = sum(share >= start for start in _SURVEYS)
        affordable = horizon > max(_MODELLED, 20 * FIRST * self.problem.dimensions)
        if affordable and state.surveys < due and state.survey is None:
            state.survey, state.surveys = Survey.start(self.problem, state.memory), due
        if state.survey is None:
            return state.ready[:0]
        brood = state.survey.propose(count, self.rng)
        awaited = (state.pending.maker == SURVEYED).any() or (state.ready.maker == SURVEYED).any()
        if not (brood or awaited):
            brood = Brood.of(state.survey.graft(state.memory.population.x), SAMPLED)
            state.survey = None
        return brood
