"""Suspect results, for commands that have another job and must not be held up by a model."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from beeopt.cli.effects import naming
from beeopt.cli.trial_ids import named

if TYPE_CHECKING:
    from beeopt.client import Study
    from beeopt.records import StudyStatus

_FEWEST_RESULTS = 3  # below which none can stand out, so that no model need be loaded
_MOST_TRIALS, _MOST_VARIABLES = 5000, 50  # beyond which a search would be felt
_MOST_REASONS = 5


def is_quick_to_model(status: "StudyStatus") -> bool:
    from beeopt.records import result_count

    return result_count(status) <= _MOST_TRIALS and len(status.spec.variables) <= _MOST_VARIABLES


@dataclass
class Suspicion:
    reasons: dict[int, str] = field(default_factory=dict)  # by trial
    unchecked: str = ""  # why none was looked for

    @classmethod
    def of(cls, study: "Study", *, however_long: bool = False) -> Self:
        status = study.status()
        if status.completed + status.added < _FEWEST_RESULTS:
            return cls()
        if not (however_long or is_quick_to_model(status)):
            return cls(unchecked="the study is large; `beeopt explain` does it")
        from beeopt.analysis.emulator import Emulator, NoResultsError

        try:
            return cls(Emulator.of(study).suspects)
        except NoResultsError:
            return cls()
        except Exception as error:  # the front is exact whatever became of a model
            return cls(unchecked=f"a model failed ({error!r})")

    def json(self) -> list[dict[str, Any]] | None:
        listed = [{"id": id, "reason": reason} for id, reason in self.reasons.items()]
        return None if self.unchecked else listed

    def lines(
        self, name: str, db: Path | None, server: str | None, front: Collection[int] = ()
    ) -> list[str]:
        """Those on the `front` first, and then what to do about them all."""
        if self.unchecked:
            return [f"Suspect results were not looked for: {self.unchecked}."]
        if not (ids := sorted(self.reasons, key=lambda id: id not in front)):
            return []
        lines = [
            f"Trial {id}{', on the front,' * (id in front)} is suspect: {self.reasons[id]}."
            for id in ids[:_MOST_REASONS]
        ]
        if rest := ids[_MOST_REASONS:]:
            lines.append(f"Also suspect: {named(rest)}.")
        arguments = naming(name, ids, db, server)
        return [
            *lines,
            f"To simulate again: `beeopt retry {arguments}`.",
            f"To withdraw: `beeopt invalidate {arguments}`.",
        ]
