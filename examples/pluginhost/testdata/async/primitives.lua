-- A queue delivers its items in order, and ends a for loop once it is closed and empty.
local queue = async.queue(1)
async.run(function()
  for i = 1, 3 do queue:put(i) end
  queue:close()
end)
assert(queue:len() == 1)
local got = {}
for item in queue.get, queue do table.insert(got, item) end
assert(table.concat(got) == "123")
local _, err = pcall(queue.put, queue, 4)
assert(err.kind == "closed")

-- Setting an event wakes its waiter, even if the event is cleared again at once.
local event = async.event()
local woken = false
local waiter = async.run(function()
  event:wait()
  woken = true
end)
async.sleep(10)
assert(not woken and not event:is_set())
event:set()
event:clear()
waiter:await()
assert(woken)

-- A semaphore limits how many tasks hold it, and an error inside "with" releases the permit.
local permits = async.semaphore(2)
assert(not pcall(permits.with, permits, function() error("the permit is released") end))
local holders, max_holders = 0, 0
local tasks = {}
for i = 1, 5 do
  tasks[i] = async.run(permits.with, permits, function()
    holders = holders + 1
    max_holders = math.max(max_holders, holders)
    async.sleep(10)
    holders = holders - 1
    return i
  end)
end
for i, task in ipairs(tasks) do assert(task:await() == i) end
assert(max_holders == 2)
assert(table.concat({ permits:with(function(a, b) return b, a end, 1, 2) }) == "21")
permits:acquire()
permits:release()
print("done")
