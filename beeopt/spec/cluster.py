"""The batch jobs that `beeopt run` submits. This section is never sent to a server."""

from typing import Any, Literal

from pydantic import Field, field_validator

from beeopt.spec.fields import Whole
from beeopt.validation import Model


class ClusterSpec(Model):
    system: Literal["slurm", "pbs", "sge", "lsf", "oar", "moab", "htcondor"]
    jobs: Whole = Field(ge=1, le=10_000)
    trials_per_job: Whole = Field(default=1, ge=1, le=10_000)
    options: dict[str, Any] = Field(default_factory=dict)  # dask-jobqueue's own

    @field_validator("system", mode="before")
    @classmethod
    def _in_any_case(cls, system: Any) -> Any:
        return system.lower() if isinstance(system, str) else system

    @field_validator("options")
    @classmethod
    def _leave_the_counts_to_us(cls, options: dict[str, Any]) -> dict[str, Any]:
        for key, ours in (("n_workers", "jobs"), ("processes", "trials_per_job")):
            if key in options:
                raise ValueError(f"leave out {key!r}, and set cluster.{ours}")
        return options
