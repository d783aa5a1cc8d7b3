import json
import zlib

from rq import Callback, Queue
from rq.job import Job
from rq.serializers import JSONSerializer

from workers.queue import TicketWorker


def drain(store):
    tickets = []
    TicketWorker(store.redis, "test", tickets.append).work(burst=True)
    return tickets


def test_rq_reads_the_jobs_that_the_store_writes(desk, store):
    job_id = desk.submit(shards=2)
    tickets = [f"{job_id}-0-1", f"{job_id}-1-1"]
    job = Job.fetch(tickets[0], store.redis, JSONSerializer)
    assert (job.func_name, job.args, job.origin) == ("quassign.run_shard", tickets[:1], "quassign")
    assert drain(store) == tickets


def test_a_worker_runs_no_other_function_and_unpickles_nothing(desk, store, tmp_path):
    for name, serializer in (("json", JSONSerializer), ("pickle", None)):
        queue = Queue("quassign", connection=store.redis, serializer=serializer)
        queue.enqueue("os.mkdir", str(tmp_path / name))
    job_id = desk.submit()
    assert drain(store) == [f"{job_id}-0-1"]
    assert list(tmp_path.iterdir()) == []
    assert len(store.redis.keys("rq:job:*")) == 1


def test_callbacks_on_a_shards_ticket_are_dropped(store, monkeypatch):
    called = []
    monkeypatch.setattr("os.getlogin", lambda *arguments: called.append(arguments))
    queue = Queue("quassign", connection=store.redis, serializer=JSONSerializer)
    callback = Callback("os.getlogin")
    job = queue.enqueue("quassign.run_shard", on_success=callback, on_failure=callback)
    assert drain(store) == [job.id]
    assert called == []


def test_a_ticket_has_the_keys_and_fields_that_rq_itself_would_write(desk, store):
    redis = store.redis
    ticket = f"{desk.submit()}-0-1"
    queue = Queue("quassign", connection=redis, serializer=JSONSerializer)
    assert Queue.all(redis) == [queue]
    theirs = queue.enqueue("quassign.run_shard", ticket, job_timeout=-1)
    assert queue.job_ids == [ticket, theirs.id]
    written = redis.hgetall(Job.key_for(ticket))
    expected = redis.hgetall(theirs.key)
    assert json.loads(written.pop(b"data")) == json.loads(zlib.decompress(expected[b"data"]))
    assert written == {name: expected[name] for name in (b"origin", b"status", b"timeout")}


def test_rq_keeps_a_taken_ticket_in_the_intermediate_list_and_nowhere_else(desk, store):
    redis = store.redis
    ticket = f"{desk.submit()}-0-1"
    assert drain(store) == [ticket]
    assert redis.lrange("rq:queue:quassign:intermediate", 0, -1) == [ticket.encode()]
    assert store.shards.claim(ticket, "token", 8)
    left = [key for key in redis.keys("rq:*") if not key.startswith(b"rq:worker")]
    assert left == [b"rq:queues"]
