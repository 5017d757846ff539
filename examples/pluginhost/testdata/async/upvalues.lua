-- After a caught error, a closure still shares a local variable with the function that declared it.
local n = 0
local function increment() n = n + 1 end
pcall(error, "caught")
increment()
assert(n == 1)
print("done")
