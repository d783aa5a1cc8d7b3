-- The workers, and the upkeep that every process shares: recovery and expiry.

local BATCH = 100
local DEATHS_KEPT = 20
local DEATH_SHOWN = 3600000   -- for how long a worker's death is listed
local CLAIM_TIME = 2000       -- a dequeued ticket that is not claimed by then is queued again
local OUTAGE = 2000           -- a gap this long between recoveries means that the store was away
local RECONNECT_TIME = 3000   -- after which workers get this long to renew their leases

local function due(key, time)
  return call('ZRANGEBYSCORE', key, '-inf', time, 'LIMIT', 0, BATCH)
end

local function forget_worker(name)
  call('HDEL', WORKERS, name)
  call('ZREM', SEEN, name)
end

-- A new worker changes what the first jobs in the queue wait for, so their followers are woken.
function operations.announce(request)
  call('ZADD', SEEN, now, request.name)
  if call('HSET', WORKERS, request.name, request.worker) == 0 then return end
  for _, ticket in ipairs(call('LRANGE', QUEUE, 0, BATCH)) do
    local job = load_ticket(ticket)
    if job then save_job(job) end
  end
end

function operations.retire(request)
  forget_worker(request.name)
end

function operations.record_death(request)
  local death = request.death
  death.died_at = now
  call('LPUSH', DEATHS, cjson.encode(death))
  call('LTRIM', DEATHS, 0, DEATHS_KEPT - 1)
  for _, text in ipairs(call('HVALS', WORKERS)) do
    local worker = cjson.decode(text)
    if worker.host == death.host and worker.pid == death.pid then forget_worker(worker.name) end
  end
end

function operations.deaths()
  local deaths = {}
  for _, text in ipairs(call('LRANGE', DEATHS, 0, -1)) do
    local death = cjson.decode(text)
    if now - death.died_at < DEATH_SHOWN then table.insert(deaths, death) end
  end
  return deaths
end

function operations.workers(request)
  local workers = {}
  local seen = call('ZRANGEBYSCORE', SEEN, now - WORKER_SILENCE, '+inf', 'WITHSCORES')
  for k = 1, #seen, 2 do
    local worker = cjson.decode(call('HGET', WORKERS, seen[k]))
    worker.seen_at = tonumber(seen[k + 1])
    if worker.job_id and not load_job(worker.job_id, request.owner) then
      worker.job_id, worker.shard = nil, nil
    end
    table.insert(workers, worker)
  end
  return workers
end

function operations.load()
  local oldest = call('ZRANGE', WAITING, 0, 0, 'WITHSCORES')[2]
  local function count(name) return tonumber(call('HGET', COUNTS, name)) or 0 end
  local load = {
    queue_depth = call('ZCARD', WAITING), oldest_wait = (now - (oldest or now)) / 1000,
    running_shards = call('ZCARD', LEASES), workers = call('ZCOUNT', SEEN, now - WORKER_SILENCE, '+inf'),
    lost_shards = count('lost'), jobs = {}, ended = {},
  }
  for k, status in ipairs({'queued', 'running', 'succeeded', 'cancelled', 'failed'}) do
    load.jobs[status] = count('jobs:' .. status)
    if k > 2 then load.ended[status] = count('ended:' .. status) end
  end
  return load
end

local function requeue_unclaimed()
  for _, ticket in ipairs(call('LRANGE', TAKEN, 0, BATCH)) do
    call('HSETNX', UNCLAIMED, ticket, now)
    if now - call('HGET', UNCLAIMED, ticket) >= CLAIM_TIME then
      local job, shard = load_ticket(ticket)
      if job and shard.state == 'queued' then
        hand_back(job, shard, 'front')
        save_job(job)
      end
      call('LREM', TAKEN, 0, ticket)
      call('HDEL', UNCLAIMED, ticket)
    end
  end
end

-- No worker could renew its lease while the store was away, and that is not the worker's fault.
local function leases_count()
  if call('EXISTS', LEASES) == 0 then return false end
  local times = call('HMGET', RECOVERY, 'ran_at', 'paused_until')
  call('HSET', RECOVERY, 'ran_at', now)
  if now - (tonumber(times[1]) or 0) > OUTAGE then
    call('HSET', RECOVERY, 'paused_until', now + RECONNECT_TIME)
    return false
  end
  return now >= (tonumber(times[2]) or 0)
end

-- Returns the tickets whose workers were lost. With `all_gone`, no worker is left to wait for.
function operations.recover(request)
  local lost = {}
  if request.all_gone then call('DEL', WORKERS, SEEN) end
  if request.all_gone or leases_count() then
    for _, ticket in ipairs(due(LEASES, request.all_gone and '+inf' or now)) do
      local job, shard = load_ticket(ticket)
      if job then
        lose(job, shard, 'the worker died or stopped answering (it may have run out of memory)')
        settle_abandoned(job)
        table.insert(lost, ticket)
      end
      call('ZREM', LEASES, ticket)
    end
  end
  for _, id in ipairs(due(STOPPING, now)) do
    local job = load_job(id)
    if job then
      finish(job)
      save_job(job)
    end
    call('ZREM', STOPPING, id)
  end
  requeue_unclaimed()
  for _, name in ipairs(due(SEEN, now - WORKER_SILENCE)) do forget_worker(name) end
  return lost
end

function operations.expire(request)
  for _, id in ipairs(due(FINISHED, now - request.retention)) do
    local job = load_job(id)
    if job then remove_job(job) end
    call('ZREM', FINISHED, id)
  end
  for _, id in ipairs(due(UNUSED, now - request.retention)) do remove_problem(id) end
end
