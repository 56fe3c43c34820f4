"""The judge, and one file for each type of solution."""

__all__ = [
    "atoms",
    "audit",
    "channel",
    "contract",
    "estimators",
    "flags",
    "judge",
    "networks",
    "score",
    "solutions",
    "using",
]
