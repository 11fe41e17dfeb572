"""Every allowed design, where there are few."""

import numpy as np

from beeopt.arrays import Floats
from beeopt.spec.rules.ruleset import RuleSet

_NUMBERS = 1_000_000  # in the list at any time


def listed(rules: RuleSet) -> Floats | None:
    """None if they are too many. The list grows a variable at a time and loses at once what no
    later variable can mend, so the box may be far larger than the limit."""
    box, conditions = rules.box, rules.conditions
    levels = dict(zip(box.names, box.level_counts.tolist(), strict=True))
    if any(not count and name not in conditions.places for name, count in levels.items()):
        return None
    demanded = [name for demand in rules.demands for name in demand.variables]
    order = conditions.with_deciders(sorted([*demanded, *box.names], key=lambda n: not levels[n]))
    designs, unset = conditions.lowest, set(box.names)
    width = max(len(levels), len(rules.demands))
    for name in order:
        place = box.names.index(name)
        active = ~conditions.inactive(designs)[:, place]
        unset.remove(name)
        if active.any():
            if not levels[name] or int(active.sum()) * levels[name] * width > _NUMBERS:
                return None
            grown = np.repeat(designs[active], levels[name], axis=0)
            grown[:, place] = np.arange(len(grown)) % levels[name]
            designs = np.vstack([designs[~active], grown])
        designs = designs[rules.may_allow(designs, unset)]
    return designs
