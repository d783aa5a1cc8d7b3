-- Every key of the store, and the reading and writing of a job's record.
--
-- The files of this folder are joined into one script, so each operation is atomic. Times are
-- milliseconds on the server's clock, which is the only one that all hosts share.

local FORMAT = 1
local QUEUE_NAME = 'quassign'
local WORKER_SILENCE = 5000  -- a worker that is silent this long is no longer listed

-- RQ's keys. An RQ job is a ticket for one turn of one shard, named <job>-<shard>-<turn>.
--
-- The scripts write RQ's keys themselves, so they rest on these facts about RQ. pyproject.toml
-- holds RQ to one minor version, and tests/workers/test_queue.py checks each fact against it.
--   1. A job is the hash rq:job:<id>. The fields origin, status, timeout (-1 for none) and data
--      are enough for RQ to load it.
--   2. `data` is the JSON list [function, instance, arguments, keywords]. RQ compresses it, but
--      also reads it uncompressed, which is all that Lua can write.
--   3. A queue is the list rq:queue:<name> of job ids, served from the left. The set rq:queues
--      holds the key of each queue.
--   4. A worker with one queue moves the id that it takes to the list <queue's key>:intermediate,
--      so a ticket whose worker dies before claiming it can be found there.
--   5. Taking a job puts it in no other key, so deleting its hash and its id leaves nothing.
local QUEUE = 'rq:queue:' .. QUEUE_NAME       -- list of tickets
local TAKEN = QUEUE .. ':intermediate'        -- list of tickets dequeued but not yet claimed
local function ticket_key(ticket) return 'rq:job:' .. ticket end

local WAITING = 'quassign:waiting'            -- sorted set: ticket, by when it was queued
local UNCLAIMED = 'quassign:unclaimed'        -- hash: ticket in TAKEN -> when first seen there
local LEASES = 'quassign:leases'              -- sorted set: ticket, by when its lease runs out
local OWNERS = 'quassign:owners'              -- sorted set: owner that waits, longest first
local HOLDERS = 'quassign:holders'            -- hash: leased ticket -> its owner and token (JSON)
local STOPPING = 'quassign:stopping'          -- sorted set: job, by when it ends at the latest
local FINISHED = 'quassign:finished'          -- sorted set: job, by when it ended
local UNUSED = 'quassign:unused'              -- sorted set: problem without jobs, by last use
local WORKERS = 'quassign:workers'            -- hash: name -> JSON
local DEATHS = 'quassign:workers:deaths'      -- list: JSON of workers that died, newest first
local SEEN = 'quassign:workers:seen'          -- sorted set: name, by last heartbeat
local COUNTS = 'quassign:counts'              -- hash: counters for metrics and job numbers
local RECOVERY = 'quassign:recovery'          -- hash: when recovery last ran, and its pause

-- Hash: state (JSON), revision, options, best, order, shard:<n> (JSON), alternatives:<n>,
-- and for a long solution abridged:options and abridged:best, which lack it
local function job_key(id) return 'quassign:job:' .. id end
-- Sorted set: JSON points, by id
local function history_key(id) return 'quassign:history:' .. id end
-- Sorted set: an owner's waiting tickets, by their jobs' priority and number
local function line_key(owner) return 'quassign:line:' .. owner end
-- Sorted set: an owner's jobs with a status, or 'all', 'queued:high' or 'queued:low', by number
local function list_key(owner, status) return 'quassign:jobs:' .. owner .. ':' .. status end
-- String: the job that an Idempotency-Key made
local function repeat_key(owner, digest) return 'quassign:repeat:' .. owner .. ':' .. digest end
-- Hash: format, owner, summary, content, chunks, jobs, used_at
local function problem_key(id) return 'quassign:problem:' .. id end
-- Strings: followed by a number, the chunks of the file that has this hash
local function chunk_prefix(content) return 'quassign:chunk:' .. content .. ':' end

local call = redis.call
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local operations = {}

-- A text that may hold a solution travels beside the JSON, as decoding it would hold up the server.
-- In a request a number stands for it, and in an answer {"@": number}.
local attachments = {}

local function attached(number) return ARGV[2 + number] end

local function attach(text)
  if not text then return nil end
  table.insert(attachments, text)
  return {['@'] = #attachments}
end

local function check_format(format)
  if tonumber(format) ~= FORMAT then
    -- A string, as Redis 6.2 cannot report an error that is a table.
    error('the store holds a record of format ' .. tostring(format) ..
      ' and this version of Quassign reads format ' .. FORMAT, 0)
  end
end

-- Nil if there is no such job, or if an owner is given and it is another's.
local function load_job(id, owner)
  local text = call('HGET', job_key(id), 'state')
  if not text then return nil end
  local job = cjson.decode(text)
  if owner and job.owner ~= owner then return nil end
  check_format(job.format)
  return job
end

local function save_job(job)
  call('HSET', job_key(job.id), 'state', cjson.encode(job))
  call('HINCRBY', job_key(job.id), 'revision', 1)
end

local function load_shard(job, index)
  local text = call('HGET', job_key(job.id), 'shard:' .. index)
  return text and cjson.decode(text)
end

local function load_shards(job)
  local names, shards = {}, {}
  for index = 0, job.shards - 1 do names[index + 1] = 'shard:' .. index end
  for k, text in ipairs(call('HMGET', job_key(job.id), unpack(names))) do
    shards[k] = cjson.decode(text)
  end
  return shards
end

local function save_shard(job, shard)
  call('HSET', job_key(job.id), 'shard:' .. shard.index, cjson.encode(shard))
end

-- The job and shard of a ticket, if that is still the current one of an unfinished job.
local function load_ticket(ticket)
  local id, index = string.match(ticket, '^(%w+)-(%d+)-%d+$')
  local job = id and load_job(id)
  local shard = job and not job.finished_at and load_shard(job, index)
  if shard and shard.ticket == ticket then return job, shard end
end
