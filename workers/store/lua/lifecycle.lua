-- How shards and jobs change state.
--
-- A shard is queued, preparing, searching, held (it stopped because the job is stopping) or done.
-- A job with a `stop` ends once no shard is searching, or after a grace if one does not answer.

local TASK = 'quassign.run_shard'
-- A cancel and a time limit must be prompt. Otherwise a slow shard's last report, with its final
-- best and its alternatives, is worth waiting for.
local PROMPT_GRACE, GRACE = 600, 5000
-- A long solution takes longer to evaluate and send: a second more for 100,000 entries.
local GRACE_AN_ENTRY = 0.01

local function set_status(job, status)
  if job.status == status then return end
  if job.status then
    call('ZREM', list_key(job.owner, job.status), job.id)
    call('HINCRBY', COUNTS, 'jobs:' .. job.status, -1)
  end
  job.status = status
  if job.priority then
    local peers = list_key(job.owner, 'queued:' .. job.priority)
    if status == 'queued' then call('ZADD', peers, job.number, job.id) else call('ZREM', peers, job.id) end
  end
  if status then
    call('ZADD', list_key(job.owner, status), job.number, job.id)
    call('HINCRBY', COUNTS, 'jobs:' .. status, 1)
  end
end

local function drop_ticket(ticket)
  if call('ZREM', WAITING, ticket) == 1 and call('LREM', TAKEN, 0, ticket) == 0 then
    call('LREM', QUEUE, 1, ticket)
  end
  call('ZREM', LEASES, ticket)
  call('HDEL', UNCLAIMED, ticket)
  call('HDEL', HOLDERS, ticket)
  call('DEL', ticket_key(ticket))
end

local function drop_ticket_of(job, shard)
  if not shard.ticket then return end
  leave_line(job.owner, shard.ticket)
  drop_ticket(shard.ticket)
end

local function leave(job, shard, state)
  drop_ticket_of(job, shard)
  shard.state, shard.ticket, shard.token = state, nil, nil
  save_shard(job, shard)
end

-- Writes the RQ job here, and not through RQ, so that it is queued with the change that causes it.
-- `place` is 'back' or 'front', among the job's waiting shards.
local function enqueue(job, shard, place)
  drop_ticket_of(job, shard)
  shard.tickets = shard.tickets + 1
  local ticket = job.id .. '-' .. shard.index .. '-' .. shard.tickets
  shard.state, shard.ticket, shard.token = 'queued', ticket, nil
  shard.place = next_in_sequence() * (place == 'front' and -1 or 1)
  save_shard(job, shard)
  call('HSET', ticket_key(ticket), 'origin', QUEUE_NAME, 'status', 'queued', 'timeout', -1,
    'data', '["' .. TASK .. '", null, ["' .. ticket .. '"], {}]')
  call('SADD', 'rq:queues', QUEUE)
  call('ZADD', WAITING, now, ticket)
  call(place == 'front' and 'LPUSH' or 'RPUSH', QUEUE, ticket)
  join_line(job, ticket)
end

-- The open part of a proof is in its worker's memory alone, so the next turn starts it again.
local function hand_back(job, shard, place)
  if job.stop then return leave(job, shard, 'held') end
  job.proof_progress = nil
  enqueue(job, shard, place)
end

local function request_stop(job, reason)
  job.stop = reason
  local prompt = reason == 'cancelled' or reason == 'time_limit'
  local grace = (prompt and PROMPT_GRACE or GRACE) + math.floor(GRACE_AN_ENTRY * job.problem_size)
  call('ZADD', STOPPING, 'LT', now + grace, job.id)
end

local function withdraw_stop(job)
  job.stop = nil
  call('ZREM', STOPPING, job.id)
  for _, shard in ipairs(load_shards(job)) do
    if shard.state == 'held' then enqueue(job, shard, 'front') end
  end
end

local function fail(job, message)
  if not job.stop then
    job.error = message
    request_stop(job, 'failed')
  end
end

-- A shard's worker died, froze or raised an error that the input did not cause.
local function lose(job, shard, cause)
  shard.failures = shard.failures + 1
  job.retries, job.proof_progress = job.retries + 1, nil
  call('HINCRBY', COUNTS, 'lost', 1)
  if shard.failures >= job.max_attempts then
    fail(job, 'gave up after ' .. shard.failures .. ' attempts; in the last, ' .. cause)
  end
  hand_back(job, shard, 'front')
end

local function finish(job)
  for _, shard in ipairs(load_shards(job)) do
    if shard.ticket then leave(job, shard, 'done') end
  end
  local status = 'succeeded'
  if job.stop == 'cancelled' then
    status, job.error = 'cancelled', nil
  elseif job.stop == 'failed' or not job.rank then
    status, job.stop = 'failed', nil
    job.error = job.error or 'no feasible assignment was found'
  else
    job.error = nil
  end
  job.finished_at, job.notice = now, nil
  set_status(job, status)
  call('ZREM', STOPPING, job.id)
  call('ZADD', FINISHED, now, job.id)
  call('HINCRBY', COUNTS, 'ended:' .. status, 1)
  call('HSET', problem_key(job.problem_id), 'used_at', now)
end

-- Draws the consequences of its shards' states for the job, and saves it. Returns their counts.
local function settle(job, shards)
  local count = {queued = 0, preparing = 0, searching = 0, held = 0, done = 0}
  for _, shard in ipairs(shards or load_shards(job)) do
    count[shard.state] = count[shard.state] + 1
  end
  if count.done == job.shards and not job.stop then
    job.stop = job.elapsed >= job.time_limit and 'time_limit' or 'max_cycles'
  end
  if job.stop and count.searching == 0 then
    finish(job)
  elseif count.searching > 0 then
    job.notice = nil
    set_status(job, 'running')
  end
  save_job(job)
  return count
end

-- After a worker has gone: a job that no worker holds any more counts as queued again.
local function settle_abandoned(job)
  local count = settle(job)
  if not job.finished_at and count.searching + count.preparing == 0 then
    job.notice = nil
    set_status(job, 'queued')
    save_job(job)
  end
end

local function remove_job(job)
  for _, shard in ipairs(load_shards(job)) do
    drop_ticket_of(job, shard)
  end
  set_status(job, nil)
  call('ZREM', list_key(job.owner, 'all'), job.id)
  call('ZREM', STOPPING, job.id)
  call('ZREM', FINISHED, job.id)
  call('DEL', job_key(job.id), history_key(job.id))
  if job.repeat_digest then call('DEL', repeat_key(job.owner, job.repeat_digest)) end
  local problem = problem_key(job.problem_id)
  if call('HINCRBY', problem, 'jobs', -1) == 0 then
    call('ZADD', UNUSED, call('HGET', problem, 'used_at'), job.problem_id)
  end
end
