"""While a solve compiles one kernel, another process compiles those that it will need next."""

import contextlib
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ceem_mc.ground.compiled import when_compiling
from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.systems.processes import ProcessTree
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.routes.tree.search import solve_by_routes
from ceem_mc.problem import generate


@contextmanager
def compiling_routes_aside(is_ordered: bool) -> Iterator[None]:
    """Only if something must be compiled. The two share their work through the cache."""
    command = [sys.executable, "-P", "-m", __name__, *["ordered"] * is_ordered]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with ExitStack() as cleanup:

        def start() -> None:
            with contextlib.suppress(OSError):
                helper = ProcessTree(command, environment, keeps_errors=True)
                for pipe in filter(None, (helper.stdout, helper.stderr)):
                    cleanup.callback(pipe.close)
                cleanup.callback(helper.end)

        with when_compiling(start):
            yield


if __name__ == "__main__":
    drain = {"rates": (0.1, 0.2), "horizon": 100} if "ordered" in sys.argv else {}
    solve_by_routes(RoundBracket(generate(18, 3, theta=0.5, **drain)), Deadline(2))  # type: ignore[arg-type]
