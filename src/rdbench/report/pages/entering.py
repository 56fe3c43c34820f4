"""The page that says how to enter. Only a site with a repository has it."""

import shlex
from pathlib import Path

from .. import addresses
from ..blocks import Block, Command, Heading, Link, Note, Page
from .view import View


def entering_page(view: View, repository: str) -> Page:
    def command(*words: str) -> str:
        file = view.options.registry
        registry = ["--registry", _within_repository(file)] if file else []
        return shlex.join(["rdbench", *words, *registry])

    blocks: list[Block] = []
    if view.holders:
        example = view.holders[-1]
        task = example.source, "mine.npz", "--lam", f"{example.lam:.12g}"
        credit = "--name", "NAME", "--by", "AUTHORS", "--link", "URL"
        blocks += [
            Heading("A best known curve"),
            Note(
                "Train with any hardware and any time, and have the solution scored. There are no "
                "baselines to run:"
            ),
            Command(command("score", *task, *credit, "--out", "results/entries")),
        ]
    suite = next((board.name for board in view.boards if board.suite), "standard")
    lines = [
        command("run", suite, "--solver", "mine.py:solve", "--out", "results/mine"),
        command("run", suite, "--out", "results/mine"),
        command("verify", "--strict", "results/mine"),
    ]
    blocks += [
        Heading("A timed leaderboard"),
        Note(
            "Write a solver, as in rdbench's tutorial. Only runs on one machine are ranked "
            "together, so run the suite's own solvers too:"
        ),
        Command("\n".join(lines)),
        Heading("Sending it in"),
        Note(
            "Open a pull request with the folder and its solutions, at",
            [Link(repository, repository)],
        ),
    ]
    return Page(addresses.ENTERING, "How to enter", blocks)


def _within_repository(path: Path) -> str:
    """A site should not tell where its owner keeps things."""
    whole = path.expanduser().resolve()
    here = Path.cwd().resolve()
    return str(whole.relative_to(here)) if whole.is_relative_to(here) else whole.name
