-- Takes the method as its argument and the body on standard input, and ends with one line of JSON.
function init(args)
  wrk.method = args[1]
  local body = io.read("*a")
  if #body > 0 then wrk.body = body end
end

function done(summary, latency)
  local e = summary.errors
  print(string.format('{"requests":%d,"microseconds":%d,"p99":%d,"errors":%d}', summary.requests, summary.duration,
    latency:percentile(99), e.connect + e.read + e.write + e.status + e.timeout))
end
