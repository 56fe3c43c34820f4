"""Conclusions from records: the ranking, the regression gate, and verifying."""

__all__ = [
    "best_known",
    "labels",
    "leaderboard",
    "ranking",
    "regressions",
    "standings",
    "verification",
]
