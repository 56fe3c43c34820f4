"""Conclusions from records: the ranking, the regression gate, and verifying."""

__all__ = [
    "best_known",
    "confirmation",
    "counting",
    "holders",
    "intervals",
    "labels",
    "leaderboard",
    "ranking",
    "regressions",
    "reported",
    "run_times",
    "series",
    "standings",
    "task_ranking",
    "verification",
]
