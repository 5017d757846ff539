local x = = 1 -- This is a syntax error.
