"""Where things are in a site."""

from ..analysis.leaderboard import Board
from ..analysis.ranking import Setting
from ..base.escaping import slug
from ..identity.digests import digest
from ..identity.runs import Task
from ..records.schema import Record

FRONT = "index.html"
TASKS = "tasks.html"
SOURCES = "sources.html"
SOLVERS = "solvers.html"
RUNS = "runs.html"
ENTERING = "enter.html"
MANUAL = "manual/index.html"


def file_name(*words: str, of: object) -> str:
    """Readable, harmless, and different for different things."""
    readable = slug("-".join(word[:24] for word in words))
    unique = digest([words, of])[:8]
    return f"{readable}-{unique}".lower()


def board_file_name(board: Board, what: str) -> str:
    return file_name(what, board.name, of=str(board.setting))


def board_page(board: Board) -> str:
    return f"{board_file_name(board, 'board')}.html"


def source_page(name: str, key: str) -> str:
    return f"{file_name('source', name, of=key)}.html"


def task_page(task: Task) -> str:
    return f"{file_name('task', task.source, f'{task.lam:g}', of=task)}.html"


def ranking_anchor(board_title: str | None, setting: Setting) -> str:
    return file_name(board_title or "runs", of=str(setting))


def task_ranking(task: Task, board_title: str | None, setting: Setting) -> str:
    return f"{task_page(task)}#{ranking_anchor(board_title, setting)}"


def solver_anchor(record: Record) -> str:
    """Two entrants may give their solvers the same name."""
    return file_name(record.solver, of=record.by)


def solver(record: Record) -> str:
    return f"{SOLVERS}#{solver_anchor(record)}"


def evidence_page(record: Record) -> str:
    return f"runs-{solver_anchor(record)}.html"


def entrant_anchor(record: Record) -> str:
    folder = record.origin and (record.origin.folder.name, record.origin.turn)
    return file_name("runs", of=[folder, record.params, str(Setting.of(record))])


def entry_anchor(record: Record) -> str:
    return file_name(record.source, of=[entrant_anchor(record), record.task, record.solver_key])


def entrant_evidence(record: Record) -> str:
    return f"{evidence_page(record)}#{entrant_anchor(record)}"


def entry_evidence(record: Record) -> str:
    return f"{evidence_page(record)}#{entry_anchor(record)}"


def record_files(record: Record) -> str:
    """Without the ending. The record and its solution share it, so `verify` takes the pair."""
    words = record.source, f"{record.lam:g}", record.solver, f"seed{record.seed}"
    return (
        f"records/{file_name(*words, of=[record.key, record.solution and record.solution.sha256])}"
    )
