"""Tables and charts, for the terminal and the site alike."""

__all__ = [
    "best_known",
    "board_table",
    "charts",
    "citation",
    "curve_files",
    "distances",
    "figure",
    "options",
    "plot",
    "plot_files",
    "rate_charts",
    "site",
    "style",
    "terminal",
    "time_chart",
]
