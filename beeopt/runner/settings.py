"""What a study file may change in a study that exists."""

from beeopt.client import Study
from beeopt.records import StudyStatus
from beeopt.spec import AlgorithmSpec, StudySpec


def changed_settings(declared: StudySpec, stored: StudySpec) -> list[str]:
    changes = []
    if declared.budget != stored.budget:
        changes.append(f"budget {stored.budget or 'none'} -> {declared.budget or 'none'}")
    given, current = _algorithm(declared), stored.algorithm
    wanted = given and given.succeeding(current)
    if wanted and wanted.name != current.name:
        changes.append(f"algorithm {current.name} -> {wanted.name}")
    elif wanted and (
        wanted.schedule != current.schedule
        or any(current.options.get(key) != value for key, value in wanted.options.items())
    ):
        changes.append("the algorithm's settings")
    if declared.failures != stored.failures:
        changes.append("[failures]")
    return changes


def apply_settings(study: Study, declared: StudySpec) -> StudyStatus:
    algorithm = _algorithm(declared)
    return study.update(budget=declared.budget, algorithm=algorithm, failures=declared.failures)


def _algorithm(declared: StudySpec) -> AlgorithmSpec | None:
    """A file that names no algorithm means the study's own, whatever the default is by now."""
    return declared.algorithm if "algorithm" in declared.model_fields_set else None
