-- A caught error leaves a local shared with the closures that have it.
local n = 0
local function bump() n = n + 1 end
pcall(error, "caught")
bump()
assert(n == 1)
print("done")
