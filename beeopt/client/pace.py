"""How far to ask ahead, so that a worker that comes free need not wait for a slow algorithm."""

import math

from beeopt.records import StudyStatus

_QUICK_ASK_SECONDS = 0.02
_NEGLIGIBLE = 0.01  # of a simulation's time, spent waiting for the next


class Pace:
    """Running means of the seconds that an ask and a simulation take."""

    def __init__(self) -> None:
        self._ask = self._simulation = 0.0

    def asked(self, seconds: float) -> None:
        self._ask += 0.25 * (seconds - self._ask)

    def simulated(self, seconds: float) -> None:
        self._simulation += (0.1 if self._simulation else 1) * (seconds - self._simulation)

    def reserve(self, workers: int) -> int:
        """The stock of candidates that lasts through one ask.

        A stocked candidate is chosen without the latest results, so there is none unless waiting
        costs much and a stock can prevent it. One worker has none, and so stays reproducible.
        """
        if not max(_QUICK_ASK_SECONDS, _NEGLIGIBLE * self._simulation) < self._ask:
            return 0
        if self._ask > self._simulation:
            return 0
        freed = workers * self._ask / self._simulation  # about Poisson: cover two deviations more
        return min(math.ceil(freed + 2 * math.sqrt(freed)), workers // 2)


def may_stock(status: StudyStatus, held: int) -> bool:
    """Not if other workers could go without: within a generation, or as the budget runs out."""
    if status.spec.algorithm.schedule == "generational":
        return False
    if status.spec.budget is None or status.pending <= held:
        return True
    return status.spec.budget - status.spent > 2 * status.pending
