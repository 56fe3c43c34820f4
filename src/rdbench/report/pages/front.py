"""The front page: who is ahead on each board, and the best known curves."""

from collections.abc import Iterator

from ...analysis.best_known import listed_points
from ...analysis.leaderboard import Board
from ...analysis.ranking import has_one_seed
from ...analysis.standings import Standing
from ...base.units import Unit, information, plural
from .. import addresses
from ..blocks import Block, Card, Cards, Heading, Link, Note, Page, number
from ..board_table import MAX_COLUMNS, ONE_SEED, conditions, doubts
from ..distances import credit
from ..heat_map import heat_map
from ..options import TITLE
from ..rate_charts import BARS, best_known_line, rate_chart
from .runs import omissions
from .view import View

WHAT_IS_MEASURED = (
    "The rate-distortion function R(D) is the least rate at which any code can reproduce a source "
    "with a distortion of D. Solvers bound it from samples, and an independent judge scores them "
    "on rows that they never saw."
)
WHAT_A_SCORE_IS = (
    "On a leaderboard, all solvers get the same samples and the same seconds. A solver's score is "
    "how far it typically is from the best result, so lower is better."
)


def front_page(view: View) -> Page:
    blocks: list[Block] = [Note(WHAT_IS_MEASURED)]
    if view.boards:
        cards = Cards([_board_card(view, board) for board in view.boards])
        blocks += [Heading("Leaderboards"), cards, Note(WHAT_A_SCORE_IS)]
    else:
        tasks = Link("See each task.", addresses.TASKS)
        blocks.append(
            Note("No run has a budget of seconds, so there is no overall ranking.", [tasks])
        )
    blocks += [Note(text, [Link("Details", addresses.RUNS)]) for text in omissions(view.results)]
    blocks += _best_known(view)
    for board in view.boards:
        details = Link("The full ranking", addresses.board_page(board))
        blocks += [Heading(f"{board.title}: each task"), Note(conditions(board), [details])]
        blocks += map(Note, doubts(view.results, board))
        if len(board.tasks) <= MAX_COLUMNS:
            blocks.append(heat_map(board, view.unit))
    return Page(addresses.FRONT, view.options.title or TITLE, blocks)


def _board_card(view: View, board: Board) -> Card:
    sentences = []
    if board.suite and board.suite.description:
        sentences.append(f"{board.suite.description.rstrip('.')}.")
    sentences += [*_winner(board, view.unit), *_rates(view, board)]
    return Card(Link(board.title, addresses.board_page(board)), sentences)


def _winner(board: Board, unit: Unit) -> Iterator[str]:
    def score(standing: Standing) -> str:
        return number(information(standing.score(), unit)).text

    placed = list(board.places)
    if not placed:
        yield "No solver has a place yet."
        return
    first = placed[0]
    top = _tied_with(board, first)
    names = _listed(top)
    if len(placed) == 1:
        yield f"Only {names} has a place, with a score of {score(first)} {unit}."
    elif len(top) > 1:
        span = " to ".join(dict.fromkeys([score(first), score(top[-1])]))
        yield f"{names} tie for first place, with scores of {span} {unit}."
    elif has_one_seed(board.entries):
        yield f"The solutions of {names} have the best score, {score(first)} {unit}. {ONE_SEED}"
    else:
        yield f"{names} leads, with a score of {score(first)} {unit}."
    for second in placed[len(top) : len(top) + 1]:
        tied = _tied_with(board, second)
        are_next = f"{_listed(tied)} {'is' if len(tied) == 1 else 'are'} next"
        if second.finished < first.finished:
            yield f"{are_next}, having finished fewer tasks."
        else:
            yield f"{are_next}, with {score(second)}{'' if len(tied) == 1 else ' or more'}."


def _tied_with(board: Board, standing: Standing) -> list[Standing]:
    return [each for each, place in board.places.items() if place == board.place(standing)]


def _listed(standings: list[Standing]) -> str:
    *others, last = (each.entrant.label for each in standings)
    return f"{', '.join(others)} and {last}" if others else last


def _rates(view: View, board: Board) -> Iterator[str]:
    rates = []
    for task in board.tasks:
        best = view.results.ranking_on(board, task).best_checked
        if best:
            rates.append(information(best.mean("rate"), view.unit))
    if len(rates) > 1:
        span = f"{min(rates):z.1f} to {max(rates):z.1f} {view.unit} per row"
        yield f"The best solutions of its tasks have rates of {span}."


def _best_known(view: View) -> Iterator[Block]:
    cards = []
    for name, key in view.results.sources:
        holders = view.results.curve(name, key).holders
        if holders:
            units = holders[0].units(view.unit)
            names = ", ".join(dict.fromkeys(map(credit, holders)))
            sentence = f"{plural(len(listed_points(holders)), 'point')}, held by {names}."
            chart = rate_chart([best_known_line(holders, units)], units)
            cards.append(Card(Link(name, addresses.source_page(name, key)), [sentence], chart))
    if cards:
        yield Heading("Best known curves")
        open_to = "They are open to any hardware and any time."
        yield Note(f"R(D) is at or below these lines. {open_to} {BARS}")
        yield Cards(cards)
