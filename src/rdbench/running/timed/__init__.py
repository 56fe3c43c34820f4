"""A solver's run in the supervised process: `call` starts it, and `clock` times and ends it."""
