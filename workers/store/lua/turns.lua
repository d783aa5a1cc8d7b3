-- Whose turn it is: which waiting shard a free worker gets.
--
-- A worker goes to the owner that holds the fewest, and among those to the one that has waited
-- longest. An owner's jobs go by priority and then by age, and a job's shards by their `place`.
--
-- RQ's queue holds a ticket for every waiting shard, and alone decides that work remains. The keys
-- here only order those tickets. A ticket that they lack, as format 1 allows, joins its line when
-- RQ delivers it, and one that is no longer waiting is dropped when it comes up.

local PRIORITY_STEP = 2 ^ 44  -- more than any job's number
local PRIORITY_RANKS = {high = 0, normal = 1, low = 2}

local function next_in_sequence() return call('HINCRBY', COUNTS, 'sequence', 1) end

local function join_line(job, ticket)
  local score = PRIORITY_RANKS[job.priority or 'normal'] * PRIORITY_STEP + job.number
  call('ZADD', line_key(job.owner), score, ticket)
  if not call('ZSCORE', OWNERS, job.owner) then
    call('ZADD', OWNERS, next_in_sequence(), job.owner)
  end
end

local function leave_line(owner, ticket)
  call('ZREM', line_key(owner), ticket)
  if call('EXISTS', line_key(owner)) == 0 then call('ZREM', OWNERS, owner) end
end

-- Records that a worker holds the ticket. The owner's wait for its next worker begins now.
local function take_turn(job, ticket, token)
  call('HSET', HOLDERS, ticket, cjson.encode({owner = job.owner, token = token}))
  call('ZADD', OWNERS, 'XX', next_in_sequence(), job.owner)
end

-- How many workers each owner holds, and the ticket that `token` has claimed already, if any.
local function read_holders(token)
  local held = {}
  local claimed
  local entries = call('HGETALL', HOLDERS)
  for k = 1, #entries, 2 do
    local ticket = entries[k]
    if call('ZSCORE', LEASES, ticket) then
      local holder = cjson.decode(entries[k + 1])
      held[holder.owner] = (held[holder.owner] or 0) + 1
      if holder.token == token then claimed = ticket end
    else
      call('HDEL', HOLDERS, ticket)
    end
  end
  return held, claimed
end

local function neediest_owner(held)
  local chosen
  for _, owner in ipairs(call('ZRANGE', OWNERS, 0, -1)) do
    if not held[owner] then return owner end
    if not chosen or held[owner] < held[chosen] then chosen = owner end
  end
  return chosen
end

local function first_waiting_shard(job)
  local first
  for _, shard in ipairs(load_shards(job)) do
    local is_earlier = not first or (shard.place or 0) < (first.place or 0)
    if shard.state == 'queued' and is_earlier then first = shard end
  end
  return first
end

-- The job and shard whose turn it is. At least one waiting shard must be in a line.
local function next_turn(held)
  while true do
    local owner = neediest_owner(held)
    local ticket = call('ZRANGE', line_key(owner), 0, 0)[1] or ''
    local job, shard = load_ticket(ticket)
    if job and shard.state == 'queued' then return job, first_waiting_shard(job) end
    leave_line(owner, ticket)
  end
end

-- A queued job's place among its owner's queued jobs, from 1. Jobs of normal priority have no list
-- of their own: they are those that are neither high nor low.
local function queue_position(job)
  local function count(list, last) return call('ZCOUNT', list_key(job.owner, list), 0, last) end
  if job.priority == 'high' then return count('queued:high', job.number) end
  if job.priority == 'low' then
    return count('queued', '+inf') - count('queued:low', '+inf') + count('queued:low', job.number)
  end
  local later_high = count('queued:high', '+inf') - count('queued:high', job.number)
  return count('queued', job.number) - count('queued:low', job.number) + later_high
end
