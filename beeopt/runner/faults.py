"""Faults that point at the setup and not at a design, and what a run does about them."""

from collections.abc import Callable

from beeopt.errors import InvalidInputError
from beeopt.records import Candidate, Result, Site


class SetupError(InvalidInputError):
    """Any design would probably have failed in this way."""

    def __init__(self, message: str, site: Site | None = None) -> None:
        super().__init__(message)
        self.site = site


class SetupGuard:
    """Until the study has a success, a `SetupError` stops the run and spends no trial.

    After that the setup is known to work, and the error fails its trial alone.
    """

    def __init__(
        self, simulate: Callable[[Candidate], Result], has_success: Callable[[], bool]
    ) -> None:
        self._simulate = simulate
        self._has_success = has_success
        self._seen_success = False  # the study hears of it a moment later

    def __call__(self, candidate: Candidate) -> Result:
        try:
            result = self._simulate(candidate)
        except SetupError as error:
            if self._seen_success or self._has_success():
                return Result(candidate.id, error=str(error), site=error.site)
            raise SetupError(
                f"{error}\nThe trial was given back. Mend this, and run again."
            ) from None
        if result.error is None:
            self._seen_success = True
        return result
