"""Which variables of a design are inactive."""

import graphlib
from collections.abc import Iterable

import numpy as np

from beeopt.arrays import Bools, Floats
from beeopt.language import evaluate, parse
from beeopt.spec.rules.scope import Scope
from beeopt.spec.space import Space


class Conditions:
    """An inactive variable has its lowest value, or the first of unordered choices. Rules, formulas
    and other conditions see that value, as the simulator does."""

    def __init__(self, box: Space, scope: Scope) -> None:
        self._box, self._scope = box, scope
        self._tests = {v.name: parse(v.when).tree for v in box.variables if v.when is not None}
        self._formulas = {name: scope.formulas_in(test) for name, test in self._tests.items()}
        self._deciders = {name: scope.variables_in(test) for name, test in self._tests.items()}
        order = graphlib.TopologicalSorter(self._deciders).static_order()
        self.places = {name: box.names.index(name) for name in order if name in self._tests}
        self.lowest = box.designs(np.zeros((1, len(box.levels))))

    def settled(self, designs: Floats) -> Floats:
        return np.where(self.inactive(designs), self.lowest, designs) if self.places else designs

    def inactive(self, designs: Floats) -> Bools:
        inactive = np.zeros(designs.shape, bool)
        columns, lowest = self._box.columns(designs), self._box.columns(self.lowest)
        for name, i in self.places.items():
            known = self._scope.completed(columns, self._formulas[name])
            inactive[:, i] = np.logical_not(evaluate(self._tests[name], known))
            columns[name] = np.where(inactive[:, i], lowest[name], columns[name])
        return inactive

    def with_deciders(self, names: Iterable[str]) -> list[str]:
        """Each of these once, and before it all that decide whether it is active."""
        ordered: dict[str, None] = {}
        waiting = list(names)[::-1]
        while waiting:
            if missing := [n for n in self._deciders.get(waiting[-1], ()) if n not in ordered]:
                waiting += missing
            else:
                ordered[waiting.pop()] = None
        return list(ordered)
