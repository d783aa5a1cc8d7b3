"""The client's address in the first release. New programs import these names from `quassign`."""

from quassign.client import Client, JobError
from quassign.connection import ServiceError
from quassign.replies import Fleet, HistoryPoint, Job, StoredProblem

__all__ = ["Client", "Fleet", "HistoryPoint", "Job", "JobError", "ServiceError", "StoredProblem"]
