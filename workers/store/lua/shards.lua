-- What a worker does to the store. Every write carries the token of its claim, so a write from a
-- run that has been replaced changes nothing.

-- Loading a large problem or compiling can keep Python's lock from the thread that sends
-- heartbeats, so a shard that prepares may be silent for this many leases.
local PREPARING_LEASES = 3

local function renew_lease(shard, lease)
  local leases = shard.state == 'preparing' and PREPARING_LEASES or 1
  call('ZADD', LEASES, now + leases * lease, shard.ticket)
end

-- Trades the ticket that RQ delivered for the one whose turn it is. The delivered one goes back to
-- RQ in the same step, so RQ always has a ticket for each waiting shard.
local function trade(delivered, held)
  local job, shard = load_ticket(delivered)
  if not job then
    call('LREM', TAKEN, 0, delivered)
    drop_ticket(delivered)
    return nil
  end
  if shard.state ~= 'queued' then return nil end
  join_line(job, delivered)
  job, shard = next_turn(held)
  if shard.ticket ~= delivered and call('LREM', TAKEN, 0, delivered) > 0 then
    call('HDEL', UNCLAIMED, delivered)
    call('LPUSH', QUEUE, delivered)
  end
  return job, shard
end

-- Starts the turn that is due, unless its job is stopping. Returns its ticket.
local function begin_turn(request, held)
  local job, shard = trade(request.ticket, held)
  if not job then return nil end
  if job.stop then
    leave(job, shard, 'held')
    return nil
  end
  drop_ticket_of(job, shard)
  take_turn(job, shard.ticket, request.token)
  shard.state, shard.token, shard.turns = 'preparing', request.token, shard.turns + 1
  shard.cycles_before, shard.iterations_before = shard.cycles, shard.iterations
  save_shard(job, shard)
  return shard.ticket
end

function operations.claim(request)
  local held, repeated = read_holders(request.token)
  local ticket = repeated or begin_turn(request, held)
  if not ticket then return nil end
  local job, shard = load_ticket(ticket)
  renew_lease(shard, request.lease)
  local texts = call('HMGET', job_key(job.id), 'options', 'best', 'alternatives:' .. shard.index)
  return {
    ticket = ticket,
    job_id = job.id, problem_id = job.problem_id, index = shard.index, turn = shard.turns,
    iterations = job.iterations, options = attach(texts[1]),
    best = attach(texts[2]), alternatives = attach(texts[3]),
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
    hand_back(job, shard, outcome == 'parked' and 'back' or 'front')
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
  if request.found then merge(job, shard, request.found, request.outcome) end
  if request.outcome then return end_turn(job, shard, request) end

  renew_lease(shard, request.lease)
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
    rank = job.rank, best = offer and attach(call('HGET', job_key(job.id), 'best')) or nil,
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
