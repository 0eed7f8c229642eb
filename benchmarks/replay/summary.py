"""A replay as a table, and what to know when reading it."""

import math

import pandas as pd

from ceem_mc.benchmarks.report.table import Table
from ceem_mc.replay.record import Life, Replay


def alive_share(life: Life) -> float:
    return 1 - life.dead_seconds / (len(life.levels) * life.seconds)


def summary_table(replay: Replay) -> Table:
    rows = [
        {
            "method": name,
            "efficiency": life.efficiency,
            "sensors died": life.sensors_died,
            "dead seconds": life.dead_seconds,
            "first death": math.nan if life.first_death is None else life.first_death,
            "alive": alive_share(life),
            "seconds": life.seconds,
            "rounds flown": sum(each.flown for each in life.rounds),
        }
        for name, life in replay.methods.items()
    ]
    return Table(
        f"Replay of {replay.settings['rounds']} rounds on {len(replay.instance.sensors)} sensors",
        "Dead seconds are summed over sensors. Alive is the share of sensors above 0, averaged "
        "over the replayed time, which is longer if chargers come home late.",
        pd.DataFrame(rows),
        shares=("alive",),
        formats=dict.fromkeys(("dead seconds", "first death", "seconds"), ",.1f"),
        best={"efficiency": "max", "sensors died": "min", "dead seconds": "min", "alive": "max"},
    )


def remarks(replay: Replay) -> list[str]:
    lines = ["Interrupted: methods may have had different numbers of rounds."] * replay.interrupted
    for name, life in replay.methods.items():
        total = len(life.rounds)
        if eased := sum(each.flown and each.asked != "all rules" for each in life.rounds):
            lines.append(
                f"{name} found a plan only under eased rules in {eased} of {total} rounds."
            )
        if resorts := sum(each.flown and each.asked == "fewest deaths" for each in life.rounds):
            lines.append(f"In {resorts} of those it had none that saves every sensor.")
        if grounded := [each for each in life.rounds if not each.flown]:
            lines.append(
                f"Under {name} the chargers stayed home in {len(grounded)} of {total} rounds. "
                f"In round {grounded[0].number}, {grounded[0].why}"
            )
    return lines
