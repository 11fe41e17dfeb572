"""The skeleton of a method with a population: it is written in whole steps, as in its paper, and
can be asked and told in any counts.

The start. Points are drawn at random until `population` different ones have succeeded. Results
from elsewhere count, so a warm start takes the place of random points. Where most points fail,
the method starts with the few it has once twice `population` have been tried.

The steps. A step is bred whole and handed out as it is asked for. Results are learnt together,
when the step has run out. Under the generational schedule that is the paper's loop, even if the
budget cuts a step in two. Under the async one, a step is bred from what has come back by then.
"""

import copy
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from beeopt.algorithms.contract import NO_TOKEN, Algorithm, Progress, Proposals, Solutions
from beeopt.algorithms.parts.inbox import Inbox
from beeopt.algorithms.parts.options import PopulationOptions
from beeopt.algorithms.parts.selection import usable
from beeopt.arrays import Ints

_SAMPLED = 0  # the token of a random first point; the method's own tokens travel one higher


@dataclass(kw_only=True)
class StepwiseState:
    """A method's state extends this, and leaves these fields to `Stepwise`."""

    started: bool = False
    founders: Solutions | None = None  # the successes before the start
    sampled: int = 0  # random points told before the start
    unasked: Proposals | None = None  # the rest of the current step
    inbox: Inbox = field(default_factory=Inbox)


OptionsT = TypeVar("OptionsT", bound=PopulationOptions)
StateT = TypeVar("StateT", bound=StepwiseState)


class Stepwise(Algorithm[OptionsT, StateT]):
    """A subclass writes `start`, `breed`, `learn` and `best`."""

    @abstractmethod
    def breed(self, progress: Progress) -> Proposals:
        """The next step, of `brood_size` points. Earlier steps may still be untold."""

    @abstractmethod
    def learn(self, results: Solutions, tokens: Ints) -> None:
        """Takes results as `tell` does, and may keep them. Random first points come under
        `NO_TOKEN`, like all others that `breed` did not make.

        The first call comes before any `breed`. It brings the founders, none failed or repeated:
        usually `population` of them, but there may be many more, or only one.
        """

    @abstractmethod
    def best(self) -> Ints:
        """The ids of the result set, once something has been learnt."""

    def brood_size(self) -> int:
        """How many points `breed` would make now: at least 1. Changes nothing."""
        return self.options.population

    def step_size(self) -> int:
        state = self.state
        if not state.started:
            return self.options.population - len(state.founders or ())
        return self.decided() or self.brood_size()

    def decided(self) -> int:
        return 0 if self.state.unasked is None else len(self.state.unasked.x)

    def ask(self, count: int, progress: Progress) -> Proposals:
        state = self.state
        if not state.started:
            x = self.rng.random((count, self.problem.dimensions))
            return Proposals(x, np.full(count, _SAMPLED, np.int64))
        points, tokens = [], []
        while count:
            if (step := state.unasked) is None:
                self._catch_up()
                step = self.breed(progress)
            points.append(step.x[:count])
            tokens.append(step.tokens[:count])
            rest = Proposals(step.x[count:], step.tokens[count:])
            state.unasked = rest if len(rest.x) else None
            count -= len(points[-1])
        return Proposals(np.concatenate(points), np.concatenate(tokens) + 1)

    def tell(self, results: Solutions, tokens: Ints) -> None:
        state = self.state
        if state.started:
            state.inbox.add(results, tokens)
            # Nothing bounds how many results come from elsewhere, so those never wait.
            if state.unasked is None or NO_TOKEN in tokens.tolist():
                self._catch_up()
            return
        state.founders = usable(state.founders + results if state.founders else results)
        state.sampled += int((tokens == _SAMPLED).sum())
        size = self.options.population
        if len(state.founders) >= size or (state.founders and state.sampled >= 2 * size):
            self._begin()

    def result(self) -> Ints:
        if not self.state.started and not self.state.founders:
            return np.empty(0, np.int64)
        if self.state.started and not self.state.inbox:
            return self.best().copy()
        # Waiting results count, but a reader must not change the run: a twin learns them.
        twin = copy.copy(self)
        twin.state, twin.rng = copy.deepcopy((self.state, self.rng))
        twin._begin()
        twin._catch_up()
        return twin.best()

    def _begin(self) -> None:
        if founders := self.state.founders:
            self.state.started, self.state.founders = True, None
            self.learn(founders, np.full(len(founders), NO_TOKEN, np.int64))

    def _catch_up(self) -> None:
        if self.state.inbox:
            results, tokens = self.state.inbox.take()
            self.learn(results, np.maximum(tokens - 1, NO_TOKEN))
