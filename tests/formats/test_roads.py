"""Tables of distances, as people and programs lay them out."""

import io
import json
from functools import partial

import numpy as np
import openpyxl
import pytest
from scipy.sparse.csgraph import floyd_warshall

from ceem_mc import InputError, read, solve, write
from ceem_mc.formats.roles import way_list, ways
from ceem_mc.problem import distances, travel
from ceem_mc.problem.floyd import shorten

SITES = "id,capacity,remaining\na,50,0\nb,50,0\nc,50,0\n"
IN_METRES = "id,x (m),y (m),capacity,remaining\ndepot,0,0,,\na,400,0,50,0\nb,400,300,50,0\n"
IN_METRES += "c,0,300,50,0\n"
PLACES = ["depot", "a", "b", "c"]
SQUARE = np.array([[0, 4, 7, 9], [4, 0, 3, 6], [7, 3, 0, 5], [9, 6, 5, 0]])
PAIRS = [(a, b, SQUARE[i, j]) for i, a in enumerate(PLACES) for j, b in enumerate(PLACES) if i != j]


def lines(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def labelled(matrix, labels=PLACES):
    return [[label, *row] for label, row in zip(labels, matrix, strict=True)]


def as_npy(matrix):
    np.save(packed := io.BytesIO(), matrix)
    return packed.getvalue()


def as_workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([cell if isinstance(cell, str) else int(cell) for cell in row])
    book.save(packed := io.BytesIO())
    return packed.getvalue()


@pytest.fixture
def with_roads(table, tmp_path):
    def read_both(roads, name="roads.csv", sites=SITES, **options):
        (file := tmp_path / name).write_bytes(roads.encode() if isinstance(roads, str) else roads)
        return table(sites, distances=file, **{"e_max": 500, "e_low": 50, "theta": 0} | options)

    return read_both


def shortest_tour(instance):
    result = solve(instance, "routes")
    assert result.status == "optimal"
    return pytest.approx(result.moving_energy)


TOP, BODY = ["", *PLACES], labelled(SQUARE)
WITH_TOTALS = [[*row, sum(row[1:])] for row in (*BODY, ["Total", *SQUARE.sum(axis=0)])]
LAYOUTS = {
    "title.csv": lines(["Road survey"], [], TOP, *BODY),
    "units.csv": lines(TOP, ["", *"mmmm"], *BODY),
    "totals.csv": lines([*TOP, "Total"], *WITH_TOTALS),
    "notes.csv": lines([*TOP, "note"], *([*row, "checked"] for row in BODY)),
    "labels-last.csv": lines([*PLACES, "place"], *([*row[1:], row[0]] for row in BODY)),
    "respelt.csv": lines(["", "Depot.", *PLACES[1:]], *BODY),
    "across.csv": lines(PLACES, *SQUARE),
    "down.csv": lines(*BODY),
    "bare.csv": lines(*SQUARE),
    "blank-diagonal.csv": lines(*([length or "" for length in row] for row in SQUARE)),
    "spaces.txt": lines(*SQUARE, separator=" "),
    "from-r.csv": lines(PLACES, *BODY),
    "numbered.csv": lines(["", *range(4)], *labelled(SQUARE, range(4))),
    "zeros-below.csv": lines(TOP, *labelled(np.triu(SQUARE))),
    "atlas.csv": lines(TOP[:-1], *(row[: n + 1] for n, row in enumerate(BODY) if n)),
    "qgis-square.csv": lines(["ID", *PLACES], *BODY),
    "qgis-linear.csv": lines(["InputID", "TargetID", "Distance"], *PAIRS),
    "qneat.csv": lines(
        ["origin_id", "destination_id", "entry_cost", "network_cost", "exit_cost", "total_cost"],
        *([a, b, 0, length, 0, length] for a, b, length in PAIRS),
    ),
    "list-with-title.csv": lines(["Road survey"], [], ["from", "to", "distance"], *PAIRS),
    "list-with-total.csv": lines(["from", "to", "distance"], *PAIRS, ["Total", "", 68]),
    "bare-list.tsv": lines(*PAIRS, separator="\t"),
    "table.npy": as_npy(SQUARE),
    "table.json": json.dumps(SQUARE.tolist()),
    "ids.json": json.dumps({"ids": PLACES[::-1], "distances": SQUARE[::-1, ::-1].tolist()}),
    "table.xlsx": as_workbook([["Road survey"], TOP, *BODY]),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_distances(with_roads, name):
    instance, order = with_roads(LAYOUTS[name], name), [1, 2, 3, 0]
    assert instance.matrix.direct.tolist() == SQUARE[np.ix_(order, order)].tolist()


@pytest.mark.parametrize("options", [{}, {"symmetric": "mean"}])
def test_a_triangle_of_zeros_is_empty(with_roads, caplog, options):
    assert shortest_tour(with_roads(LAYOUTS["zeros-below.csv"], **options)) == 21
    assert "lower triangle is empty" in caplog.text


def test_a_first_row_that_counts_up_is_no_header(with_roads):
    along = np.abs(np.subtract(*np.indices((4, 4))))
    assert shortest_tour(with_roads(lines(*along))) == 6


def test_a_zero_is_no_free_road(with_roads, caplog):
    chain = np.where(np.abs(np.subtract(*np.indices((4, 4)))) == 1, SQUARE, 0)
    assert shortest_tour(with_roads(lines(TOP, *labelled(chain)))) == 24
    assert "took its zeros for no direct way" in caplog.text


def test_two_sites_at_one_place_stay_so(with_roads):
    twins = SQUARE[np.ix_([0, 1, 1, 3], [0, 1, 1, 3])]
    assert shortest_tour(with_roads(lines(TOP, *labelled(twins)))) == 19


RING = [("depot", "a", 0.4), ("a", "b", 0.3), ("b", "c", 0.4), ("c", "depot", 0.3)]


@pytest.mark.parametrize(
    "top",
    [
        [["from", "to", "distance (km)"]],
        [["from", "to", "distance_km"]],
        [["from", "to", "km"]],
        [["from", "to", "distance"], ["", "", "km"]],
        [["Roads, in km"], ["from", "to", "distance"]],
    ],
)
def test_roads_are_converted_to_the_sites_unit(with_roads, caplog, top):
    assert shortest_tour(with_roads(lines(*top, *RING), sites=IN_METRES)) == 1400
    assert "converted the distances from km to m" in caplog.text


@pytest.mark.parametrize(("unit", "metres"), [("km", 1000), ("mi", 1609.344), ("mm", 0.001)])
def test_roads_in_an_unnamed_unit_are_refused_until_it_is_named(with_roads, unit, metres):
    roads = lines(["from", "to", "distance"], *((a, b, km * 1000 / metres) for a, b, km in RING))
    with pytest.raises(InputError, match=r"of the straight line.*--distance-unit"):
        with_roads(roads, sites=IN_METRES)
    assert shortest_tour(with_roads(roads, sites=IN_METRES, distance_unit=unit)) == 1400


def test_miles_do_not_pass_for_kilometres(with_roads):
    roads = lines(["from", "to", "distance"], *((a, b, km * 1250 / 1.609) for a, b, km in RING))
    with pytest.raises(InputError, match=r"typically 0\.78 of the straight line"):
        with_roads(roads, sites=IN_METRES.replace("(m)", "(km)"))


@pytest.mark.parametrize(
    ("roads", "metres"),
    [
        (lines(["from", "to", "Distance (nmi)"], *RING), 1852),
        (
            lines(["from", "to", "Distance (furlongs)"], *((a, b, 10 * d) for a, b, d in RING)),
            2011.68,
        ),
        ("from;to;distance\ndepot;a;0,4 km\na;b;300 m\nb;c;400m\nc;depot;0,3 km\n", 1000),
        (",depot,a,b,c\ndepot,0\na,0.4 km,0\nb,-,300 m,0\nc,300 m,-,400 m,0\n", 1000),
        (lines(["from", "to", "distance", "unit"], *((*way, "mi") for way in RING)), 1609.344),
        (lines(["from", "to", "distance"], *RING, [], ["All are in miles by road"]), 1609.344),
    ],
)
def test_a_unit_is_read_wherever_it_stands(with_roads, roads, metres):
    length = solve(with_roads(roads, sites=IN_METRES), "routes").moving_energy
    assert length == pytest.approx(1.4 * metres, rel=1e-5)


@pytest.mark.parametrize("title", ["Distances (by road)", "Distances (driving)", "Lengths (2010)"])
@pytest.mark.parametrize("note", ["Checked two times", "The ford is at 5 km", "Done in days"])
def test_a_remark_is_no_unit(with_roads, title, note):
    roads = lines([title], TOP, *BODY, [], [note])
    assert with_roads(roads, units="m", speed="2m/s").distances[-1] == (4, 7, 9, 0)


def test_a_unit_that_we_do_not_know_is_refused(with_roads):
    with pytest.raises(InputError, match="'100 m' is no unit that we know; --distance-unit"):
        with_roads(lines(["from", "to", "distance (100 m)"], *RING), sites=IN_METRES)


@pytest.mark.parametrize(
    ("rest", "metres"),
    [
        ({"sources": [], "metadata": {"query": {"units": "km"}}}, 1000),
        ({"sources": [], "metadata": {"query": {"units": "mi"}}}, 1609.344),
        ({"sources": [], "metadata": {"query": {}}}, 1),
        ({"units": "kilometers"}, 1000),
    ],
)
def test_a_routing_service_names_its_unit(with_roads, rest, metres):
    roads = json.dumps({"distances": SQUARE.tolist(), **rest})
    assert with_roads(roads, "ors.json", units="m").distances[-1][0] == pytest.approx(4 * metres)


DEPOT_LAST = "id,x,y,capacity,remaining\na,10,0,50,10\nb,10,5,50,2\nc,100,0,50,48\ndepot,0,0,,\n"
IN_FILE_ORDER = np.array(
    [[0, 5, 90, 10], [5, 0, 90.14, 11.18], [90, 90.14, 0, 100], [10, 11.18, 100, 0]]
)


@pytest.mark.parametrize("spelling", ["g", ".2f", ".18e"])
@pytest.mark.parametrize("loop", [0, 9999, np.inf])
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [0, 3, 1, 2], [3, 0, 1, 2]])
def test_a_table_without_labels_is_in_the_files_order(with_roads, spelling, loop, order):
    header, *rows = DEPOT_LAST.splitlines()
    sites = "\n".join([header, *(rows[n] for n in order)])
    table = (IN_FILE_ORDER + np.diag([loop] * 4))[np.ix_(order, order)]
    roads = lines(*([format(length, spelling) for length in row] for row in table))
    assert with_roads(roads, sites=sites).matrix.direct.tolist() == IN_FILE_ORDER.tolist()


@pytest.mark.parametrize("network", ["net.csv", "net.json"])
def test_our_own_array_of_distances_reads_back(table, tmp_path, network):
    write(instance := table(IN_METRES), tmp_path / "net.json")
    np.savetxt(file := tmp_path / "legs.txt", legs := instance.arrays().distance)
    assert read(tmp_path / network, distances=file).arrays().distance == pytest.approx(legs)


def test_a_table_that_suits_another_order_is_refused(with_roads):
    depot_first = IN_FILE_ORDER[np.ix_([3, 0, 1, 2], [3, 0, 1, 2])] * 1.3
    with pytest.raises(InputError, match="far better with the stations first; put their ids"):
        with_roads(lines(*depot_first), sites=DEPOT_LAST)


ONE_WAY = SQUARE + np.tril(SQUARE)


@pytest.mark.parametrize(
    ("corner", "is_turned"),
    [
        ("From \\ To", False),
        ("from/to", False),
        ("Town", False),
        ("To \\ From", True),
        ("Destination\\Origin (m)", True),
        ("From → / To ↓", True),
    ],
)
def test_the_corner_says_which_way_a_table_runs(with_roads, corner, is_turned):
    roads = lines([corner, *PLACES], *labelled(ONE_WAY.T if is_turned else ONE_WAY))
    assert with_roads(roads).distances[-1] == (4, 7, 9, 0)


@pytest.mark.parametrize("top", [[["To/From", *PLACES]], [["to", *PLACES]], [["", "From"], TOP]])
def test_a_doubtful_corner_is_refused_if_it_matters(with_roads, top):
    assert shortest_tour(with_roads(lines(*top, *BODY))) == 21
    with pytest.raises(InputError, match="its rows may be where legs end"):
        with_roads(lines(*top, *labelled(ONE_WAY)))


def test_the_number_that_forbids_a_loop_forbids_any_road(with_roads):
    table = np.where(np.isin(SQUARE, (0, 9)), 999_999, SQUARE)
    assert with_roads(lines(TOP, *labelled(table))).distances[-1] == (4, 7, None, 0)


TWO = "id,capacity,remaining\na,50,10\nb,50,10\n"
STREETS = [("a", "j", 1000), ("j", "depot", 1000), ("a", "b", 50)]


@pytest.mark.parametrize(
    ("column", "first", "others"),
    [
        ("oneway", ("depot", "a", 100, True), False),
        ("One way", ("depot", "a", 100, "yes"), ""),
        ("oneway", ("a", "depot", 100, -1), "no"),
        ("two_way", ("depot", "a", 100, 0), 1),
        ("direction", ("depot", "a", 100, "one-way"), "Both"),
    ],
)
def test_a_column_says_which_streets_are_one_way(with_roads, column, first, others):
    roads = lines(["u", "v", "length", column], first, *((*way, others) for way in STREETS))
    assert shortest_tour(with_roads(roads, sites=TWO)) == 2200


def test_a_list_with_a_pair_both_ways_is_directed(with_roads):
    roads = lines(["u", "v", "length"], ("depot", "a", 100), *STREETS, ("b", "a", 50))
    assert shortest_tour(with_roads(roads, sites=TWO)) == 2200


def test_a_zero_in_a_list_is_a_length(with_roads):
    roads = "from,to,distance\ndepot,gate,4\ngate,a,0\ndepot,a,20\ngate,b,3\n"
    assert shortest_tour(with_roads(roads, sites=TWO)) == 14


def test_a_long_list_is_read_in_batches_like_a_short_one(with_roads, monkeypatch):
    """Its last batches have a new place, a comment, a gap and a total."""
    monkeypatch.setattr(ways, "streamed_grid", partial(ways.streamed_grid, head=7))
    monkeypatch.setattr(way_list, "_BATCH", 4)
    checked = []
    add_rows = way_list._Roads.add_rows
    monkeypatch.setattr(
        way_list._Roads, "add_rows", lambda self, rows: (checked.extend(rows), add_rows(self, rows))
    )
    top = ["from", "to", "m"]
    end = [("depot", " j ", 1), ["# new"], [], ("j", "c", 1), ["Total", "", 9]]
    assert with_roads(lines(top, *PAIRS * 50, *end)).distances[-1] == (4, 7, 2, 0)
    assert len(checked) < 15
    with pytest.raises(InputError, match="row 602: a distance must not be negative"):
        with_roads(lines(top, *PAIRS * 50, ("a", "b", -1), *PAIRS))


def test_a_site_typed_in_two_ways_is_one(with_roads, caplog):
    roads = lines(["from", "to", "km"], ["Depot", *RING[0][1:]], *RING[1:])
    assert shortest_tour(with_roads(roads, sites=IN_METRES)) == 1400
    assert "took 'Depot' for 'depot'" in caplog.text


def test_minutes_and_a_speed_set_the_times(with_roads):
    roads = lines(["from", "to", "minutes"], *RING)
    instance = with_roads(roads, sites=IN_METRES, speed="5m/s", objective="makespan")
    assert solve(instance).value == pytest.approx(1.4 * 60)


def test_the_answer_of_osrm_is_read_one_way_and_by_place(with_roads):
    lengths = 100 * SQUARE + 10 * np.tril(SQUARE)
    spots = [{"location": [5.1 + n / 500, 52.1 + n % 2 / 500]} for n in range(4)]
    answer = {"code": "Ok", "durations": SQUARE.tolist(), "distances": lengths.tolist()}
    text = json.dumps(answer | {"sources": spots, "destinations": spots})
    bare = with_roads(text, "osrm.json")
    assert shortest_tour(bare) == 400 + 300 + 500 + 990
    assert (bare.units.length, bare.crs is not None) == ("m", True)
    rows = [[PLACES[n], *spots[n]["location"], 50, 0] for n in (3, 0, 2, 1)]
    sites = lines(["id", "lon", "lat", "capacity", "remaining"], *rows)
    order = [3, 2, 1, 0]
    direct = with_roads(text, "osrm.json", sites).matrix.direct
    assert direct.tolist() == lengths[np.ix_(order, order)].tolist()


def test_ids_need_no_positions(with_roads):
    sites = "plot_code,plot_name,need\na,East gate,10\nb,Well,20\nc,Shed,5\n"
    instance = with_roads(LAYOUTS["title.csv"], sites=sites, columns="id,-,demand", capacity=50)
    assert [sensor.remaining for sensor in instance.sensors] == [40, 30, 45]
    assert shortest_tour(instance) == 21


@pytest.mark.parametrize(
    ("roads", "name", "cause"),
    [
        (lines(TOP, *BODY[:3]), "cut.csv", "'c' on one side only"),
        (lines(["", "yard", *"abc"], *BODY), "odd.csv", "'depot', 'yard' on one side only"),
        (lines(*SQUARE[:3, :3]), "small.csv", "it has no labels and 3 places"),
        ('{"code": "NoTable", "message": "no route"}', "osrm.json", "answered 'no route'"),
        (as_npy(SQUARE[:3]), "oblong.npy", "square|4|3"),
        (lines(["from", "to", "distance"], *RING, ["a", "c", "far"]), "list.csv", "row 6"),
        ("u,v,length,oneway\ndepot,a,1,F\n", "list.csv", "'oneway' has 'F'; write yes or no"),
        ("source,target,cost,reverse_cost\ndepot,a,1,-1\n", "list.csv", "the way back under"),
        (
            "u,v,length,unit\ndepot,a,1,m\na,b,1,km\n",
            "list.csv",
            "row 3: its unit 'km' is not",
        ),
        ("from,to,distance\ndepot,Depot,5\ndepot,a,1\n", "list.csv", "look like one place"),
        (lines(TOP, *labelled(SQUARE + np.diag([0, 2, 0, 0]))), "loop.csv", "'a' 2 from itself"),
        (
            lines(
                TOP, *labelled([[0, 40, 43, 90], [40, 0, 0, 60], [43, 0, 0, 57], [90, 60, 57, 0]])
            ),
            "near.csv",
            "the zero between 'a' and 'b' may be one place or no road",
        ),
    ],
)
def test_a_table_that_cannot_be_used_says_why(with_roads, roads, name, cause):
    with pytest.raises(InputError, match=cause):
        with_roads(roads, name)


def test_a_wide_table_and_a_long_list_are_within_the_limit(with_roads):
    """Sites along a line. Each file is beyond what a table of sensors may be."""
    for count, is_list in ((1001, False), (380, True)):
        names = ["depot", *(f"n{n}" for n in range(1, count))]
        apart = np.abs(np.subtract(*np.indices((count, count)))).tolist()
        rows = [["", *names], *labelled(apart, names)]
        if is_list:
            pairs = np.ndindex(count, count)
            rows = [["from", "to", "m"], *([names[a], names[b], apart[a][b]] for a, b in pairs)]
        sites = lines(["id", "x", "y"], *([name, n, 0] for n, name in enumerate(names)))
        instance = with_roads(lines(*rows), sites=sites, capacity=5, remaining=0)
        assert instance.matrix.direct[-1].tolist() == [*range(1, count), 0]


@pytest.mark.parametrize("sites", [5, 33, 131])
def test_the_paths_through_a_large_table_are_scipys(sites):
    rng = np.random.default_rng(sites)
    lengths = np.where(rng.random((sites, sites)) < 0.8, np.inf, rng.random((sites, sites)) + 0.01)
    np.fill_diagonal(lengths, 0)
    expected = floyd_warshall(lengths)
    shorten(lengths)
    np.testing.assert_allclose(lengths, expected)


@pytest.mark.parametrize("missing", [0, 0.8, 0.95])
def test_landmarks_change_no_leg(monkeypatch, missing):
    monkeypatch.setattr(travel, "_LONG_SEARCH", 2)
    rng = np.random.default_rng(1)
    lengths = rng.choice([1e-9, 1, 1, 1e20], (30, 30)) * rng.uniform(1, 9, (30, 30))
    lengths[rng.random((30, 30)) < missing] = np.inf
    np.fill_diagonal(lengths, 0)
    matrix = distances.DistanceMatrix(lengths)
    legs = [[travel._through(matrix, start, end) for end in range(30)] for start in range(30)]
    assert matrix.landmarks
    np.testing.assert_allclose(legs, matrix.shortest, rtol=1e-12)


def test_fewer_sites_keep_their_paths_without_a_new_search(monkeypatch):
    matrix = distances.DistanceMatrix([[0, 1, 9], [9, 0, 2], [4, 9, 0]])
    assert matrix.shortest[0, 2] == 3
    monkeypatch.delattr(distances, "shortest_paths")
    assert matrix.among([0, 2]).shortest.tolist() == [[0, 3], [4, 0]]
