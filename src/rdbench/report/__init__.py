"""The leaderboard.

`contests` ranks each task and `boards` each suite. `overview`, `tasks` and `sources` turn those
into pages of `blocks`, and `site` writes the pages out.
"""
