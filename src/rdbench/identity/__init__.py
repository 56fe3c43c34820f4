"""What makes two things the same. Every key in a record is made here.

| two of these | are the same if | module |
| --- | --- | --- |
| sources | their definitions are, with files taken by content: `source_key` | `sources` |
| sets of rows | their values are, which new code can change: `rows_key` | `sources` |
| solvers | their code is, with its local modules and without its prose: `solver_key` | `code` |
| tasks | their source, rows, slope and number of samples are: `Task` | `runs` |
| runs | their task as asked, solver, parameters, seed, budget, hardware and judge are | `runs` |

A run's key must be known before any data is loaded, so it leaves out the rows, and the `inputs`
that a solver turns out to read. A record keeps both, and they are checked when it is resumed.
"""

__all__ = ["code", "digests", "inputs", "runs", "sources"]
