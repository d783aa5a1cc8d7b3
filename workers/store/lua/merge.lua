-- Merges what the shards find.
--
-- Lua's numbers are doubles, so objectives are compared as `rank`, a string of digits that sorts
-- from best to worst (see ranking.py). `score` is the objective as a double, for fractions only.

local HISTORY_POINTS = 500
-- A proof advances all the time. It gets a point after this many seconds, or this share of the
-- job's time if that is more, so that an hour of it takes under 200 points.
local PROOF_POINT_SECONDS, PROOF_POINT_SHARE = 0.15, 0.05
local LAST_BITS = 2e-15 -- TIGHT_TOLERANCE in result.py

local function ties(job, first, second, tolerance)
  if not (first.rank and second.rank) then return false end
  if first.rank == second.rank or job.tolerance == 0 then return first.rank == second.rank end
  local a, b = tonumber(first.score), tonumber(second.score)
  return math.abs(a - b) <= (tolerance or job.tolerance) * math.max(math.abs(a), math.abs(b))
end

local function beats(job, first, second)
  return first.rank and (not second.rank or first.rank < second.rank and not ties(job, first, second))
end

-- A shard keeps the agreement of an earlier turn until a later one does better.
local function merge_into_shard(job, shard, found)
  if beats(job, found, shard) then
    shard.rank, shard.score, shard.agreeing = found.rank, found.score, found.agreeing
  elseif ties(job, found, shard) then
    shard.agreeing = math.max(shard.agreeing, found.agreeing)
  end
  shard.cycles = shard.cycles_before + found.cycles
  shard.iterations = shard.iterations_before + found.iterations
end

-- Among equal objectives the lowest `order` wins, whichever shard reports first. An order that
-- counts relocations also outweighs the last bits of a fraction, in which mirror images can differ.
local function merge_into_job(job, shard, found)
  local key = job_key(job.id)
  if found.alternatives then
    call('HSET', key, 'alternatives:' .. shard.index, attached(found.alternatives))
  end
  if not found.best then return end
  local order = call('HGET', key, 'order') or ''
  local counts_relocations = string.sub(found.order, 1, 1) == '-' or string.sub(order, 1, 1) == '-'
  if found.rank == job.rank or counts_relocations and ties(job, found, job, LAST_BITS) then
    if found.order > order then return end
  elseif job.rank and found.rank > job.rank then
    return
  end
  if beats(job, found, job) then job.time_to_best = shard.began + found.time_to_best end
  if not job.rank or found.rank < job.rank then job.rank, job.score = found.rank, found.score end
  call('HSET', key, 'best', attached(found.best), 'order', found.order)
  if found.abridged then call('HSET', key, 'abridged:best', found.abridged) end
end

-- A bound stays true when its worker is lost, so the job keeps the tightest. The share of the proof
-- is that of the present turn alone.
local function merge_proof(job, found)
  if found.bound and found.bound_rank > (job.bound_rank or '') then
    job.bound, job.bound_rank = found.bound, found.bound_rank
  end
  job.proof_progress = found.proof_progress
end

local function add_up(job, shards)
  job.agreeing, job.cycles, job.iterations = 0, 0, 0
  for _, shard in ipairs(shards) do
    if ties(job, shard, job) then job.agreeing = job.agreeing + shard.agreeing end
    job.cycles, job.iterations = job.cycles + shard.cycles, job.iterations + shard.iterations
  end
end

-- The bound and the share, as the members of a point of history.
local function proof_members(job)
  return string.format('"%s":%s,"proof_progress":%s', job.sign > 0 and 'lower_bound' or 'upper_bound',
    job.bound or 'null', job.proof_progress or 'null')
end

local function proof_needs_point(job, is_last)
  if not job.pointed or job.pointed.proof == proof_members(job) then return false end
  local pause = math.max(PROOF_POINT_SECONDS, PROOF_POINT_SHARE * job.elapsed)
  return is_last or job.elapsed >= job.pointed.at + pause
end

-- A full history loses every second point of its older half.
local function record_point(job)
  local key = history_key(job.id)
  job.points = job.points + 1
  job.pointed = {at = job.elapsed, proof = proof_members(job)}
  call('ZADD', key, job.points, string.format(
    '{"id":%d,"elapsed":%.4f,"objective":%s,"agreeing":%d,%s}',
    job.points, job.elapsed, job.score, job.agreeing, job.pointed.proof))
  if call('ZCARD', key) > HISTORY_POINTS then
    local older = call('ZRANGE', key, 0, HISTORY_POINTS / 2)
    for k = 2, #older, 2 do call('ZREM', key, older[k]) end
  end
end

-- The stopping rules that no single shard can judge. A better solution that arrives while the
-- other shards are stopping takes the stop back, so a job never ends on a reason that is untrue.
-- A stall is declared by `operations.stall`, and stands here until there is a gain.
local function judge(job, gained)
  local reason
  if job.needed and job.agreeing >= job.needed then
    reason = 'converged'
  elseif job.stop == 'stalled' and not gained then
    reason = 'stalled'
  end
  if job.stop and job.stop ~= 'converged' and job.stop ~= 'stalled' then return end
  if reason then request_stop(job, reason) elseif job.stop then withdraw_stop(job) end
end

local function merge(job, shard, found, is_last)
  local rank = job.rank
  local agreeing = job.agreeing
  local gained = beats(job, found, job)
  merge_into_shard(job, shard, found)
  merge_into_job(job, shard, found)
  merge_proof(job, found)
  save_shard(job, shard)
  add_up(job, load_shards(job))
  local is_news = job.rank ~= rank or job.agreeing ~= agreeing or proof_needs_point(job, is_last)
  if job.rank and is_news then record_point(job) end
  if job.shards > 1 then judge(job, gained) end
end
