local queue, got = async.queue(1), {}
async.run(function()
  for i = 1, 3 do queue:put(i) end
  queue:close()
end)
assert(queue:len() == 1)
for v in queue.get, queue do got[#got + 1] = v end
assert(table.concat(got) == "123")
assert(select(2, pcall(queue.put, queue, 4)).kind == "closed")

local event, woken = async.event(), false
local waiter = async.run(function() event:wait(); woken = true end)
async.sleep(10)
assert(not woken and not event:is_set())
event:set()
event:clear()
waiter:await()
assert(woken)

local permits, inside, most, tasks = async.semaphore(2), 0, 0, {}
assert(not pcall(permits.with, permits, function() error("the permit comes back") end))
for i = 1, 5 do
  tasks[i] = async.run(permits.with, permits, function()
    inside = inside + 1
    most = math.max(most, inside)
    async.sleep(10)
    inside = inside - 1
    return i
  end)
end
for i, task in ipairs(tasks) do assert(task:await() == i) end
assert(most == 2)
assert(table.concat({ permits:with(function(a, b) return b, a end, 1, 2) }) == "21")
permits:acquire()
permits:release()
print("done")
