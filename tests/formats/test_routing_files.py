"""Routing files keep their meaning, and their solutions are plans."""

import math
import random

import pytest

from ceem_mc import InputError, evaluate, read_plan, solve, write
from ceem_mc.formats.foreign import solutions
from ceem_mc.formats.remarks import Tell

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
        ("ends.sol", "Route #1: 0 1 2 0\nRoute #2: 0 3 0\n"),
        ("lkh.tour", "DIMENSION : 5\nTOUR_SECTION\n3 5 4 1 2 -1\n"),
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
        ("Route #1: 1 0 2\nRoute #2: 3\n", "route 1 passes a station"),
    ],
)
def test_a_wrong_solution_says_why(table, tmp_path, text, cause):
    (file := tmp_path / "wrong.sol").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_plan(file, table(THREE, "three.vrp"))


@pytest.mark.parametrize(
    "text",
    [
        THREE.replace("2 0 3\n", "2 0 3 MILL\n").replace("3 4 3\n", "3 4 3 12 Pond: east\n"),
        THREE.replace("TYPE : CVRP\n", ""),
        f"# 3 customers\n{THREE}Solved in 2 s",
    ],
)
def test_a_loosely_typed_file_is_the_same_problem(table, text):
    assert table(text, "three.vrp") == table(THREE, "three.vrp")


def depot_last(first):
    points = enumerate(["0 100", "100 0", "110 50", "100 100", "0 0"], first)
    nodes = "".join(f"{node} {point}\n" for node, point in points)
    head = "TYPE : TSP\nDIMENSION : 5\nEDGE_WEIGHT_TYPE : EUC_2D\n"
    return f"{head}NODE_COORD_SECTION\n{nodes}DEPOT_SECTION\n{first + 4}\n-1\n"


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("chargers", [1, 2])
@pytest.mark.parametrize(
    "text", ["TOUR_SECTION\n5 1 4 3 2 -1\n", "Route #1: 0 3 2 1\n", "Route #1: 1 4 3 2\n"]
)
def test_a_depot_may_be_the_last_node(table, tmp_path, first, chargers, text):
    instance = table(depot_last(first), "last.tsp", chargers=chargers)
    (file := tmp_path / "given.txt").write_text(text)
    plan = read_plan(file, instance)
    assert evaluate(instance, plan).moving_energy == pytest.approx(300 + 2 * math.hypot(10, 50))
    write(plan, file := tmp_path / "ours.tour", instance)
    assert file.read_text().split("SECTION")[1].split() == [*"51432", "-1", "EOF"]


def test_a_route_belongs_to_the_depot_of_its_number(table, tmp_path):
    instance = table(cvrp([(200, 3, 1)], 10, [(0, 0), (200, 0)]), "yards.vrp", chargers=2)
    (file := tmp_path / "yards.sol").write_text("Route #2: 2\n")
    assert evaluate(instance, read_plan(file, instance)).moving_energy == 6
    file.write_text("TOUR_SECTION\n2 3 -1\n")
    with pytest.raises(InputError, match="this instance has several"):
        read_plan(file, instance)


@pytest.mark.parametrize(
    ("comment", "cost", "line"),
    [
        ("none", "247", "as in TSPLIB: 247"),
        ("Min no of trucks: 3", "247", "as in TSPLIB: 247"),
        ("Min no of trucks: 2", "247", "are for a fleet of 2, and this plan uses 3"),
        ("247.24", "247.2447", "no edge rounded: 247.2447"),
    ],
)
def test_a_solutions_cost_follows_its_files_rule(command, tmp_path, comment, cost, line):
    """The far pair takes 100 + 7 + 100.2447, and each heavy load 20."""
    loads = [(100, 7, 4), (100, 0, 4), (-10, 0, 6), (-10, 0, 6)]
    (tmp_path / "far.vrp").write_text(cvrp(loads, 10, head=f"COMMENT : {comment}\n"))
    printed = command("solve far.vrp -o far.sol")[1]
    assert line in printed
    assert ("TSPLIB" in printed) == ("TSPLIB" in line)
    assert (tmp_path / "far.sol").read_text().split()[-1][:8] == cost


def test_a_long_solution_takes_no_pass_over_the_nodes_for_each_stop(table, monkeypatch):
    instance = table(cvrp([(n, 1, 1) for n in range(400)], 4), "line.vrp")
    text = "".join(f"Route #{n}: {n} {n + 1}\n" for n in range(1, 400, 2))
    passes = []
    monkeypatch.setattr(
        solutions, "max", lambda *a, **k: passes.append(a) or max(*a, **k), raising=False
    )
    assert solutions.routing_paths(text, instance, Tell(None))[199] == (398, 399)
    assert len(passes) < 10
