"""The REST API.

`GET /v1/jobs/{id}/events` sends three kinds of server-sent event:

- `progress`: a `HistoryPoint`, with its id. `Last-Event-ID` resumes after one.
- `job`: the whole `Job`, on connecting and then as it changes.
- `end`: the `Job` in its final state, after which the stream closes.
"""
