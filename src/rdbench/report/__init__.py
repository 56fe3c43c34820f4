"""Tables and charts, for the terminal and the site alike."""

__all__ = ["charts", "curve_chart", "site", "terminal", "time_chart"]
