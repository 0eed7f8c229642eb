"""Routing files keep their meaning, and their solutions are plans."""

import math
import random

import pytest

from ceem_mc import InputError, evaluate, read_plan, solve, write

from support import enumerated_optimum


def cvrp(customers, capacity, depots=((0, 0),), head="", tail=""):
    """A customer is its x, y and demand."""
    nodes = list(enumerate([*((x, y, 0) for x, y in depots), *customers], 1))
    return "\n".join(
        [
            f"NAME : made\nTYPE : CVRP\nDIMENSION : {len(nodes)}\n{head}CAPACITY : {capacity}",
            "EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION",
            *(f"{n} {x} {y}" for n, (x, y, _) in nodes),
            "DEMAND_SECTION",
            *(f"{n} {demand}" for n, (_, _, demand) in nodes),
            f"{tail}DEPOT_SECTION",
            *(str(n) for n, _ in nodes[: len(depots)]),
            "-1\nEOF\n",
        ]
    )


THREE = cvrp([(0, 3, 5), (4, 3, 5), (-6, 0, 8)], 10)
# Node 1 is next to all others, which a tour cannot make use of.
HUB = """NAME : hub
TYPE : TSP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EXPLICIT
EDGE_WEIGHT_FORMAT : UPPER_ROW
EDGE_WEIGHT_SECTION
1 1 1
500 500
500
EOF
"""


def test_an_unlimited_fleet_has_a_vehicle_for_every_heavy_load(table):
    around = [(10 * math.cos(n), 10 * math.sin(n), 51) for n in range(10)]
    result = solve(table(cvrp(around, 100), "heavy.vrp"))
    assert (result.status, result.moving_energy) == ("optimal", pytest.approx(200))


@pytest.mark.parametrize("seed", range(8))
def test_no_further_vehicle_shortens_an_unlimited_fleets_plan(table, seed):
    rng = random.Random(seed)
    loads = [(rng.randint(-9, 9), rng.randint(-9, 9), rng.choice([1, 2, 3, 6])) for _ in range(5)]
    ample, one_each = (table(cvrp(loads, 10), "made.vrp", **n) for n in ({}, {"chargers": 5}))
    assert solve(ample).efficiency == pytest.approx(enumerated_optimum(one_each))


@pytest.mark.parametrize("options", [{}, {"ignore_limits": True}])
def test_vehicles_stay_at_their_depots_whatever_is_ignored(table, options):
    loads, homes = [(200, 3, 10), (204, 0, 10), (200, -5, 10)], "1 2\n2 2\n3 2\n"
    text = cvrp(loads, 10, [(0, 0), (200, 0)], "VEHICLES : 3\n", f"VEHICLES_DEPOT_SECTION\n{homes}")
    assert solve(table(text, "yards.vrp", **options)).moving_energy == pytest.approx(24)


def test_a_length_is_compared_with_tsplibs_only_if_it_is_the_same_thing(command, tmp_path):
    (tmp_path / "hub.tsp").write_text(HUB)
    (tmp_path / "three.vrp").write_text(THREE)
    printed = command("solve hub.tsp")[1]
    assert "(distance 6)" in printed
    assert "cannot be compared with TSPLIB's" in printed
    assert "as in TSPLIB: 24" in command("solve three.vrp")[1]
    assert "TSPLIB" not in command("solve three.vrp --e-max 30")[1]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("three.sol", "Route #1: 1 2\nRoute #2: 3\nCost 1\n"),
        ("three.tour", "TYPE : TOUR\nTOUR_SECTION\n3 1 2 -1\n1\n4\n-1\nEOF\n"),
    ],
)
def test_a_solution_is_a_plan_and_a_start(command, tmp_path, name, text):
    (tmp_path / "three.vrp").write_text(THREE)
    (tmp_path / name).write_text(text)
    for line in ("check three.vrp", "solve three.vrp --start"):
        status, printed, _ = command(f"{line} {name}")
        assert (status, "(distance 24)" in printed) == (0, True)


def test_solutions_are_written_as_the_libraries_read_them(table, tmp_path):
    instance = table(THREE, "three.vrp")
    result = solve(instance)
    for name in ("ours.tour", "ours.sol"):
        write(result, file := tmp_path / name, instance)
        assert evaluate(instance, read_plan(file, instance)).moving_energy == pytest.approx(24)
    theirs = pytest.importorskip("vrplib").read_solution(file)
    assert (sorted(map(sorted, theirs["routes"])), theirs["cost"]) == ([[1, 2], [3]], 24)
    ours = [[int(node) - 1 for node in route.path] for route in result.routes if route.path]
    assert theirs["routes"] == ours


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Route #1: 1 2 9\n", "'9' is no node's number"),
        ("Route #1: 1\nRoute #1: 2 3\n", "the same number"),
        ("".join(f"Route #{n}: {1 + n % 3}\n" for n in range(5)), "5 routes for 3 chargers"),
        ("TOUR_SECTION\n1 2 1 3 4 -1\n", "passes a station more than once"),
    ],
)
def test_a_wrong_solution_says_why(table, tmp_path, text, cause):
    (file := tmp_path / "wrong.sol").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_plan(file, table(THREE, "three.vrp"))
