-- What the API does to jobs. Each operation sees only the jobs of `request.owner`.

local function all_workers_are_starting()
  local names = call('ZRANGEBYSCORE', SEEN, now - WORKER_SILENCE, '+inf')
  for _, name in ipairs(names) do
    if cjson.decode(call('HGET', WORKERS, name)).state ~= 'starting' then return false end
  end
  return #names > 0
end

local DYING_TIME = 120000  -- for how long repeated deaths explain why no worker takes jobs

-- The cause of the last death, if workers keep dying and no other takes jobs.
local function why_workers_die()
  local text = call('LINDEX', DEATHS, 0)
  local death = text and cjson.decode(text)
  if not death or death.in_a_row < 2 or now - death.died_at > DYING_TIME then return nil end
  local none = call('ZCOUNT', SEEN, now - WORKER_SILENCE, '+inf') == 0
  return (none or all_workers_are_starting()) and death.cause or nil
end

-- With `abridge`, a long solution is left out.
local function describe(job, abridge)
  local key = job_key(job.id)
  local abridged = abridge and job.long
  local form = abridged and 'abridged:' or ''
  local texts = call('HMGET', key, 'revision', form .. 'options', form .. 'best', 'warnings')
  local record = {state = job, revision = tonumber(texts[1]), abridged = abridged}
  record.options, record.best = attach(texts[2]), attach(texts[3])
  record.warnings = texts[4] or '[]'
  record.workers_starting = job.status == 'queued' and all_workers_are_starting()
  if job.status == 'queued' then record.queue_position = queue_position(job) end
  record.workers_dying = job.status == 'queued' and why_workers_die() or nil
  if job.alternatives > 1 and not abridged then
    record.alternatives = {}
    for index = 0, job.shards - 1 do
      table.insert(record.alternatives, attach(call('HGET', key, 'alternatives:' .. index)) or '[]')
    end
  end
  return record
end

local function repeated_job(owner, digest)
  local id = digest and call('GET', repeat_key(owner, digest))
  return id and load_job(id)
end

local function queue_is_full(request)
  return call('ZCARD', list_key(request.owner, 'queued')) >= request.max_queued
end

-- Lets the API refuse a job before it reads the body.
function operations.admit(request)
  local repeated = repeated_job(request.owner, request.repeat_digest)
  return {repeated = repeated and true or false, full = queue_is_full(request)}
end

function operations.submit(request)
  local job = request.job
  local earlier = load_job(job.id) or repeated_job(job.owner, job.repeat_digest)
  if earlier then
    return earlier.fingerprint == job.fingerprint and describe(earlier) or {refusal = 'reused'}
  end
  if queue_is_full(request) then return {refusal = 'full'} end
  local problem = problem_key(job.problem_id)
  if call('HGET', problem, 'owner') ~= job.owner then return {refusal = 'no_problem'} end

  job.number = call('HINCRBY', COUNTS, 'number:' .. job.owner, 1)
  job.format, job.created_at = FORMAT, now
  job.elapsed, job.agreeing, job.cycles, job.iterations, job.points, job.retries = 0, 0, 0, 0, 0, 0
  call('HINCRBY', problem, 'jobs', 1)
  call('HSET', problem, 'used_at', now)
  call('ZREM', UNUSED, job.problem_id)
  call('HSET', job_key(job.id), 'options', attached(request.options), 'warnings', request.warnings or '[]')
  if job.long then call('HSET', job_key(job.id), 'abridged:options', request.abridged_options) end
  call('ZADD', list_key(job.owner, 'all'), job.number, job.id)
  if job.repeat_digest then call('SET', repeat_key(job.owner, job.repeat_digest), job.id) end
  set_status(job, 'queued')
  for index = 0, job.shards - 1 do
    enqueue(job, {index = index, tickets = 0, turns = 0, failures = 0, cycles = 0, iterations = 0}, 'back')
  end
  save_job(job)
  return describe(job)
end

-- With `after`, also the points of history that follow that one.
function operations.read(request)
  local job = load_job(request.id, request.owner)
  if not job then return nil end
  local record = describe(job, request.abridge)
  if request.after then
    record.points = call('ZRANGEBYSCORE', history_key(job.id), '(' .. request.after, '+inf')
  end
  return record
end

function operations.revisions(request)
  local revisions = {}
  for _, id in ipairs(request.ids) do
    local finished = call('ZSCORE', FINISHED, id)
    revisions[id] = not finished and tonumber(call('HGET', job_key(id), 'revision')) or 0
  end
  return revisions
end

function operations.list(request)
  local ids = call('ZREVRANGEBYSCORE', list_key(request.owner, request.status or 'all'),
    request.before and '(' .. request.before or '+inf', '-inf', 'LIMIT', 0, request.limit + 1)
  local records = {}
  for k = 1, math.min(#ids, request.limit) do records[k] = describe(load_job(ids[k]), true) end
  return {records = records, more = #ids > request.limit}
end

function operations.cancel(request)
  local job = load_job(request.id, request.owner)
  if not job then return nil end
  if not job.finished_at then
    request_stop(job, 'cancelled')
    settle(job)
  end
  return describe(job, true)
end

function operations.delete(request)
  local job = load_job(request.id, request.owner)
  if job then remove_job(job) end
  return job ~= nil
end
