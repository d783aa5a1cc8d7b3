-- Stored problems. Chunks are written first, with an expiry, so an upload that breaks off leaves
-- nothing behind; `commit_problem` makes them a problem.
--
-- One problem can come as different files, so chunks are named by `content`, the file's own hash.
-- A record that lacks it has the file from which its id was made.

local function remove_problem(id)
  local key = problem_key(id)
  local prefix = chunk_prefix(call('HGET', key, 'content') or id)
  for index = 0, (tonumber(call('HGET', key, 'chunks')) or 0) - 1 do
    call('UNLINK', prefix .. index)
  end
  call('DEL', key)
  call('ZREM', UNUSED, id)
end

-- The `summary` once the problem is whole; otherwise the `prefix` of the keys where its chunks go.
function operations.commit_problem(request)
  local key, prefix = problem_key(request.id), chunk_prefix(request.content)
  if call('EXISTS', key) == 0 then
    for index = 0, request.chunks - 1 do
      if call('EXISTS', prefix .. index) == 0 then return {prefix = prefix} end
    end
    call('HSET', key, 'format', FORMAT, 'owner', request.owner, 'summary', request.summary,
      'content', request.content, 'chunks', request.chunks, 'jobs', 0)
    for index = 0, request.chunks - 1 do call('PERSIST', prefix .. index) end
  end
  call(request.keep_warnings and 'HSETNX' or 'HSET', key, 'warnings', request.warnings or '[]')
  call('HSET', key, 'used_at', now)
  if call('HGET', key, 'jobs') == '0' then call('ZADD', UNUSED, now, request.id) end
  return {summary = call('HGET', key, 'summary')}
end

function operations.read_problem(request)
  local key = problem_key(request.id)
  local fields = call('HMGET', key, 'owner', 'format', 'summary', 'chunks', 'warnings', 'content')
  if not fields[1] or request.owner and fields[1] ~= request.owner then return nil end
  check_format(fields[2])
  return {summary = fields[3], chunks = tonumber(fields[4]), warnings = fields[5] or '[]',
    prefix = chunk_prefix(fields[6] or request.id)}
end

-- The number of jobs that still use the problem; it is removed only if there is none.
function operations.delete_problem(request)
  local fields = call('HMGET', problem_key(request.id), 'owner', 'jobs')
  if fields[1] ~= request.owner then return nil end
  if fields[2] == '0' then remove_problem(request.id) end
  return tonumber(fields[2])
end
