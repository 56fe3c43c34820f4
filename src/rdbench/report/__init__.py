"""Tables and charts, for the terminal and the site alike."""

__all__ = [
    "best_known",
    "board_table",
    "charts",
    "curve_files",
    "distances",
    "options",
    "plot",
    "plot_files",
    "rate_charts",
    "site",
    "terminal",
    "time_chart",
]
