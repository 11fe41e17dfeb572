"""What became of a trial or an attempt, in the one word that every view uses."""

from beeopt.records import Attempt, AttemptOutcome, Trial, TrialState


def state_of(trial: Trial) -> str:
    """Finer than `trial.state`: a withdrawal is no crash, and asked ahead is not running."""
    if trial.withdrawn:
        return "withdrawn"
    if trial.state == TrialState.PENDING:
        return "waiting" if trial.attempts and trial.attempts[-1].waiting else "running"
    return "excluded" if trial.excluded and trial.state != TrialState.FAILED else trial.state


def outcome_of(attempt: Attempt, trial: Trial) -> str:
    if attempt.outcome == AttemptOutcome.RUNNING:
        return "waiting" if attempt.waiting else "running"
    return "withdrawn" if trial.withdrawn and attempt is trial.attempts[-1] else attempt.outcome
