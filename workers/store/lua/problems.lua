-- Stored problems. Chunks are written first, with an expiry, so an upload that breaks off leaves
-- nothing behind; `commit_problem` makes them a problem.

local function remove_problem(id)
  local key = problem_key(id)
  for index = 0, (tonumber(call('HGET', key, 'chunks')) or 0) - 1 do
    call('UNLINK', chunk_prefix(id) .. index)
  end
  call('DEL', key)
  call('ZREM', UNUSED, id)
end

-- True once the problem is whole; otherwise the prefix of the keys where its chunks go.
function operations.commit_problem(request)
  local key, prefix = problem_key(request.id), chunk_prefix(request.id)
  if call('EXISTS', key) == 0 then
    for index = 0, request.chunks - 1 do
      if call('EXISTS', prefix .. index) == 0 then return prefix end
    end
    call('HSET', key, 'format', FORMAT, 'owner', request.owner, 'summary', request.summary,
      'chunks', request.chunks, 'jobs', 0)
    for index = 0, request.chunks - 1 do call('PERSIST', prefix .. index) end
  end
  call(request.keep_warnings and 'HSETNX' or 'HSET', key, 'warnings', request.warnings or '[]')
  call('HSET', key, 'used_at', now)
  if call('HGET', key, 'jobs') == '0' then call('ZADD', UNUSED, now, request.id) end
  return true
end

function operations.read_problem(request)
  local key = problem_key(request.id)
  local fields = call('HMGET', key, 'owner', 'format', 'summary', 'chunks', 'warnings')
  if not fields[1] or request.owner and fields[1] ~= request.owner then return nil end
  check_format(fields[2])
  return {summary = fields[3], chunks = tonumber(fields[4]), prefix = chunk_prefix(request.id),
    warnings = fields[5] or '[]'}
end

-- The number of jobs that still use the problem; it is removed only if there is none.
function operations.delete_problem(request)
  local fields = call('HMGET', problem_key(request.id), 'owner', 'jobs')
  if fields[1] ~= request.owner then return nil end
  if fields[2] == '0' then remove_problem(request.id) end
  return tonumber(fields[2])
end
