"""The command `bench performance`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ceem_mc.cli.groups import option
from ceem_mc.cli.outputs import deliver
from ceem_mc.cli.terminal import show

# By this file, a later run knows that the folder's tables are not the user's own.
_MARK = ".ceem-mc-performance"


def performance(
    names: Annotated[
        list[str],
        typer.Argument(
            # The mark at the front stops a name from being broken at its hyphen.
            help="\b\n"
            "reach, timed-reach, proofs, fleets, yardstick, timed-yardstick,\n"
            "constraints, formulations, fronts, certificates, large-certificates,\n"
            "first-solve, deadlines, search, pyvrp, scale, christofides,\n"
            "cordeau, published-proofs, published-fleets, cvrp, hvrp,\n"
            "published-networks, continuous-reach, evaluator, baselines or environment."
        ),
    ],
    out: Annotated[Path, option("A folder of its own, for the CSV files.")],
    files: Annotated[Path | None, option("A folder with the published instances.")] = None,
    beside: Annotated[
        Path | None, option("The Python of another release, to measure in turn with this one.")
    ] = None,
) -> None:
    """Measure ceem-mc itself, as docs/performance.md does."""
    import pandas as pd

    from ceem_mc.benchmarks.performance.catalogue import find_measurement
    from ceem_mc.benchmarks.report.table import write_csv
    from ceem_mc.ground.files import check_writable, own_folder

    chosen = {name: find_measurement(name, files, beside) for name in names}
    folder = own_folder(out, "measurements", lambda folder: (folder / _MARK).exists())
    check_writable(*(folder / f"{name}.csv" for name in chosen))
    (folder / _MARK).touch()
    for name, measure in chosen.items():
        rows = []
        for row in measure():
            rows.append(row)
            shown = (f"{k} {v:.6g}" if isinstance(v, float) else f"{k} {v}" for k, v in row.items())
            deliver(
                partial(write_csv, folder / f"{name}.csv", pd.DataFrame(rows)),
                partial(show, f"{name}: {', '.join(shown)}"),
            )
