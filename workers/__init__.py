"""The job store, and the RQ worker that runs shards of jobs from it."""
