"""How a reading's warning reaches the user from wherever the trial ran."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from beeopt.records import Candidate, Result, Site
from beeopt.runner.readers.reading import Reading


@dataclass(slots=True)
class _WarnedResult(Result):
    """The result carries them, as nothing else comes back from a cluster's worker."""

    warnings: dict[str, str] = field(default_factory=dict)


def result_of(candidate: Candidate, readings: Mapping[str, Reading], site: Site) -> Result:
    values = {name: reading.value for name, reading in readings.items()}
    if warnings := {name: r.warning for name, r in readings.items() if r.warning}:
        return _WarnedResult(candidate.id, values, site=site, warnings=warnings)
    return Result(candidate.id, values, site=site)


def warning_once(
    simulate: Callable[[Candidate], Result], say: Callable[[str], None]
) -> Callable[[Candidate], Result]:
    """Says the first warning about each output, and passes on plain results."""
    said: set[str] = set()
    lock = threading.Lock()

    def simulate_and_warn(candidate: Candidate) -> Result:
        result = simulate(candidate)
        if not isinstance(result, _WarnedResult):
            return result
        with lock:
            for name, warning in result.warnings.items():
                if name not in said:
                    said.add(name)
                    say(f"Warning: {name}, in trial {result.id}: {warning}. This is said once.")
        return Result(result.id, result.values, site=result.site)

    return simulate_and_warn
