"""While a solve compiles one kernel, another process compiles those that it will need next."""

import contextlib
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from ceem_mc.ground.compiled import when_compiling
from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.systems.processes import ProcessTree
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.routes.cuts.rows import Cuts
from ceem_mc.models.routes.duals import Duals
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.pricing.elementary import Paths
from ceem_mc.models.routes.pricing.labels import NONE
from ceem_mc.models.routes.pricing.memory import Memory
from ceem_mc.models.routes.pricing.networks import Networks
from ceem_mc.models.routes.pricing.untimed.enumeration import needed_paths
from ceem_mc.models.routes.pricing.untimed.labels import origin_of
from ceem_mc.models.routes.pricing.untimed.network import network_of
from ceem_mc.models.routes.pricing.untimed.ways import Ways, join
from ceem_mc.models.routes.region import Region
from ceem_mc.models.routes.tree.search import solve_by_routes
from ceem_mc.models.routes.tuning import Tuning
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


def _compile_later_steps(bracket: RoundBracket) -> None:
    """Those that follow labelling without time, which the solve itself is busy compiling."""
    fleet, sensors = Fleet.of(bracket.scaled), bracket.scaled.sensors
    region, form = Region.whole(fleet), bracket.objective.linear_form(0.0)
    duals = Duals.of(fleet, form, region.required, Cuts.none(sensors), np.zeros(sensors))
    networks = Networks(duals, region, Memory(fleet, Tuning()))
    net = network_of(networks, 0)
    ways = Ways.of(net, origin_of(net), np.full((net.loads.top + 1, sensors), NONE, np.int32))
    join(net, ways, np.zeros(sensors), np.zeros((2, sensors), np.int64), 0.0, 0.0)
    needed_paths(networks, 0, net, ways, Paths.of(origin_of(net), 1, np.zeros(1, bool), True), 0.0)


if __name__ == "__main__":
    drain = {"rates": (0.1, 0.2), "horizon": 100} if "ordered" in sys.argv else {}
    sample = RoundBracket(generate(18, 3, theta=0.5, **drain))  # type: ignore[arg-type]
    if not drain:
        _compile_later_steps(sample)
    solve_by_routes(sample, Deadline(2))
