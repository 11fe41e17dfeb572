"""The durable state machine: trials, leases, schedules and the archive (docs/studies.md)."""

from beeopt.study.service import LocalService

__all__ = ["LocalService"]
