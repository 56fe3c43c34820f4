"""The page that says how to enter. Only a site with a repository has it."""

import shlex
from pathlib import Path

from .. import addresses
from ..blocks import Block, Command, Heading, Link, Note, Page
from .view import View

CHECK = Path("tools/check_submission.py")  # which rdbench's own repository has, and its forks
FOLDER = "results/my-name"
SOLVER = """\
cat > mine.py << 'END'
from rdbench import Atoms

def solve(problem):
    yield Atoms(problem.train[:200])
END"""


def entering_page(view: View, repository: str) -> Page:
    def manual(text: str, page: str) -> list[Link]:
        return [Link(text, f"manual/{page}")] if view.has_manual else []

    is_rdbench = CHECK.is_file()
    setting_up = [shlex.join(["git", "clone", repository, "board"]), "cd board"]
    setting_up += ["git switch -c my-name"]
    setting_up += ["make install", "source .venv/bin/activate"] * is_rdbench
    needs = "Python 3.11 to 3.14, git and make" if is_rdbench else "git, and rdbench installed"
    blocks: list[Block] = [
        Heading("1. Install"),
        Note(f"You need {needs}. Put your own name in the place of my-name."),
        Command("\n".join(setting_up)),
        Heading("2. Make an entry"),
    ]
    if view.holders:
        example = view.holders[-1]
        saving = "import numpy as np; np.savez('mine.npz', points=np.load('train.npy')[:200])"
        credit = "--name=my-method", "--by=Your names", "--link=https://example.org/your-code"
        task = example.source, "mine.npz", f"--lam={example.lam:.12g}"
        lines = [
            view.command("sample", example.source, "--out=train.npy"),
            f'python -c "{saving}"',
            view.command("score", *task, *credit, f"--out={FOLDER}"),
        ]
        blocks += [
            Heading("For a best known curve", level=3),
            Note(
                "Train on the training rows, with any hardware and any time. A solution is an .npz "
                "file. The simplest holds the array points, with one reproduction in each row. "
                "Others hold Gaussians or neural networks.",
                manual("The types of solution", "solvers.html#writing-one")
                + manual("Networks", "networks.html")
                + manual("The rules", "best-known.html#the-rules"),
            ),
            Command("\n".join(lines)),
        ]
    suite = next((board.name for board in view.boards if board.suite), "standard")
    lines = [
        SOLVER,
        view.command("run", suite, "--solver=mine.py:solve", f"--out={FOLDER}"),
        view.command("run", suite, f"--out={FOLDER}"),
    ]
    check = f"python {CHECK} main" if is_rdbench else view.command("verify", "--strict", FOLDER)
    blocks += [
        Heading("For a timed leaderboard", level=3),
        Note(
            "Write a solver that yields better and better solutions. Only runs on one machine are "
            "ranked together, so run the suite's own solvers too. That takes hours on an idle "
            "machine, and the same command resumes.",
            manual("The tutorial", "tutorial.html")
            + manual("How ranks are made", "leaderboard.html#how-ranks-are-made"),
        ),
        Command("\n".join(lines)),
        Heading("3. Send it in"),
        Command("\n".join([f"git add {FOLDER}", "git commit -m 'Enter my method'", check])),
        Note(
            "If that passes, push the branch to your fork. Open a pull request that links to your "
            "code, at",
            [Link(repository, repository), *manual("Large files", "best-known.html#entering")],
        ),
    ]
    return Page(addresses.ENTERING, "How to enter", blocks)
