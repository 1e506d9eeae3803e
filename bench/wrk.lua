-- Sends the requests on standard input in turn, and ends with one line of JSON.
-- Each request follows a line with the status that it must get and its length in bytes.
local requests, expected, last = {}, {}, 0
local worker

-- A global, as that is all that `done` can read from the thread.
unexpected = 0

function setup(thread)
  worker = thread
end

function init()
  for line in io.lines() do
    local status, length = line:match("(%d+) (%d+)")
    expected[tonumber(status)] = true
    requests[#requests + 1] = io.read(tonumber(length))
  end
end

function request()
  last = last % #requests + 1
  return requests[last]
end

-- wrk does not say which request this answers, so in a mix the status of any of them passes.
function response(status)
  if not expected[status] then unexpected = unexpected + 1 end
end

function done(summary, latency)
  local e = summary.errors
  print(string.format('{"requests":%d,"microseconds":%d,"p99":%d,"failed":%d,"unexpected":%d}', summary.requests,
    summary.duration, latency:percentile(99), e.connect + e.read + e.write + e.timeout, worker:get("unexpected")))
end
