"""Conclusions from records: the ranking, the regression gate, and verifying."""

__all__ = ["labels", "leaderboard", "ranking", "regressions", "standings", "verification"]
