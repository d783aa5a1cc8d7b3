-- What a worker does to the store. Every write carries the token of its claim, so a write from a
-- run that has been replaced changes nothing.

function operations.claim(request)
  local job, shard = load_ticket(request.ticket)
  if not job then
    call('LREM', TAKEN, 0, request.ticket)
    drop_ticket(request.ticket)
    return nil
  end
  if shard.token ~= request.token then  -- else this claim is being repeated
    if shard.state ~= 'queued' then return nil end
    if job.stop then
      leave(job, shard, 'held')
      return nil
    end
    drop_ticket(request.ticket)
    shard.state, shard.token, shard.turns = 'preparing', request.token, shard.turns + 1
    shard.cycles_before, shard.iterations_before = shard.cycles, shard.iterations
    save_shard(job, shard)
  end
  call('ZADD', LEASES, now + request.lease, request.ticket)
  local texts = call('HMGET', job_key(job.id), 'options', 'best', 'alternatives:' .. shard.index)
  return {
    job_id = job.id, problem_id = job.problem_id, index = shard.index, turn = shard.turns,
    iterations = job.iterations, options = texts[1],
    best = texts[2] or nil, alternatives = texts[3] or nil,
  }
end

local function end_turn(job, shard, request)
  local outcome = request.outcome
  if outcome == 'done' then
    job.error = job.error or request.message
    local reason = request.reason
    local decisive = reason == 'target' or reason == 'optimal'
    local open = not job.stop or decisive and (job.stop == 'converged' or job.stop == 'stalled')
    if reason and reason ~= 'max_cycles' and open then request_stop(job, reason) end
    leave(job, shard, 'done')
  elseif outcome == 'refused' then
    fail(job, request.message)
    leave(job, shard, 'done')
  elseif outcome == 'crashed' then
    lose(job, shard, request.message)
  else
    hand_back(job, shard, outcome == 'parked' and 'siblings' or 'front')
  end
  if outcome == 'released' or outcome == 'crashed' then settle_abandoned(job) else settle(job) end
  return {status = job.status}
end

-- The job's clock runs only while the job does: a shard counts on from where it `began`. The
-- change from one shard to the next counts too, up to a bound, since compiling must not.
local LONGEST_HANDOVER = 2000

local function keep_time(job, shard, searched)
  if shard.state == 'preparing' then
    local gap = job.status == 'running' and math.min(now - job.clocked_at, LONGEST_HANDOVER) or 0
    local began = math.min(job.elapsed + math.max(gap, 0) / 1000, job.time_limit)
    shard.state, shard.began = 'searching', began
    job.started_at = job.started_at or now
    save_shard(job, shard)
  end
  if shard.began + searched >= job.elapsed then
    job.elapsed, job.clocked_at = shard.began + searched, now
  end
end

-- A heartbeat, with the shard's progress if it has any, and its outcome if its turn is over.
function operations.report(request)
  local job, shard = load_ticket(request.ticket)
  if not job or shard.token ~= request.token then return nil end
  if request.searched then keep_time(job, shard, request.searched) end
  if request.found then merge(job, shard, request.found) end
  if request.outcome then return end_turn(job, shard, request) end

  call('ZADD', LEASES, now + request.lease, request.ticket)
  if shard.state == 'preparing' and (not request.notice or request.notice == job.notice) then
    return {status = job.status, stop = job.stop}
  end
  job.notice = request.notice
  local count = settle(job)
  local behind = beats(job, job, shard)
  local offer = behind and request.known_rank ~= job.rank
  return {
    status = job.status, stop = job.stop, began = shard.began, waiting = count.queued,
    agreeing = behind and 0 or shard.agreeing,
    rank = job.rank, best = offer and call('HGET', job_key(job.id), 'best') or nil,
    without_gain = job.shards > 1 and job.rank and job.elapsed - job.time_to_best or nil,
  }
end

-- The worker has applied the stall rule (`has_stalled`) to a report's `without_gain`. Its verdict
-- is void if another shard has found a better solution since. Returns the job's stop.
function operations.stall(request)
  local job, shard = load_ticket(request.ticket)
  if not job or shard.token ~= request.token then return nil end
  if not job.stop and job.rank == request.rank then
    request_stop(job, 'stalled')
    settle(job)
  end
  return job.stop
end
