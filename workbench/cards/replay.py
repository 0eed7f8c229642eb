"""A replay: its table and its survival curves."""

from ceem_mc.benchmarks.replay.report import survival_curves
from ceem_mc.benchmarks.replay.summary import remarks, summary_table
from ceem_mc.cards import Card, Grid
from ceem_mc.replay.record import Replay


def card(replay: Replay) -> Card:
    if not replay.methods:
        return Card("The replay was interrupted before its first round", [])
    table = summary_table(replay)
    grid = Grid(table.header, table.cells, footer=[table.note, *table.footer])
    return Card(table.title, [grid, *remarks(replay)], survival_curves(replay))
