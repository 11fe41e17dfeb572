"""What a study file may change in a study that exists."""

from beeopt.client import Client, Study
from beeopt.errors import BeeoptError, ConflictError, NotFoundError
from beeopt.records import StudyStatus
from beeopt.spec import AlgorithmSpec, StudySpec
from beeopt.spec.study import differences
from beeopt.study.specs.plan import with_benchmark


def attach(client: Client, declared: StudySpec) -> Study:
    """Creates the study or joins it. A changed file is refused, with what revising would do."""
    try:
        return client._create_study(declared, mention_budget=False)
    except ConflictError as conflict:
        try:
            changes = _revise(client.study(declared.name), declared, dry_run=True)
        except BeeoptError as error:
            raise ConflictError(f"{conflict}\n--revise cannot take this file: {error}") from None
        heading = "Nothing was changed. With --revise, which keeps every trial:"
        raise ConflictError(f"{conflict}\n{listed(heading, changes)}") from None


def attach_revised(client: Client, declared: StudySpec) -> tuple[Study, list[str]]:
    """Creates the study or makes the file its spec. Returns the changes and their effects too."""
    try:
        study = client.study(declared.name)
    except NotFoundError:
        return attach(client, declared), []
    return study, _revise(study, declared, dry_run=False)


def listed(heading: str, changes: list[str]) -> str:
    return "\n  ".join([heading, *changes])


def outdated(declared: StudySpec, status: StudyStatus) -> list[str]:
    """Of a file that was let in: how it differs from a study that has been revised since."""
    if status.spec_version == 1:
        return []
    found = list(differences(with_benchmark(declared), status.spec))
    if not found and declared.allow_repeats != status.spec.allow_repeats:
        return [f"allow_repeats is {str(declared.allow_repeats).lower()}"]
    return found


def undoing_nothing(declared: StudySpec, stored: StudySpec) -> StudySpec:
    """All that an outdated file may ask for: the study as it is, with more budget."""
    more = declared.budget and stored.budget and declared.budget > stored.budget
    return stored.model_copy(update={"budget": declared.budget}) if more else stored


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


def _revise(study: Study, declared: StudySpec, *, dry_run: bool) -> list[str]:
    given, current = _algorithm(declared), study.spec.algorithm
    algorithm = given.succeeding(current) if given else current
    return study.revise(declared.model_copy(update={"algorithm": algorithm}), dry_run=dry_run)


def _algorithm(declared: StudySpec) -> AlgorithmSpec | None:
    """A file that names no algorithm means the study's own, whatever the default is by now."""
    return declared.algorithm if "algorithm" in declared.model_fields_set else None
