"""Chargers that differ, in our JSON, in tables and in routing files."""

import json

import pytest

from ceem_mc import Charger, InputError, Instance, Sensor, evaluate, read_plan, solve, write
from ceem_mc.formats.foreign.tsplib import published_length


def saved(*chargers, **keys):
    sensors = [Sensor("a", 3, 4, 50, 10)]
    return Instance(sensors=sensors, chargers=chargers, e_max=100, e_low=15, **keys).to_dict()


def test_a_flag_leaves_a_saved_chargers_own_keys(table):
    fleet = Charger("van", 0, 0, launch=5), Charger("drone", 1, 0, e_max=9, returns=False)
    instance = table(json.dumps(saved(*fleet)), "net.json", e_max=70)
    assert (instance.e_max, instance.chargers) == (70, fleet)


SITES = "id,x (km),y (km),capacity (Wh),remaining (Wh)\ndepot,0,0,,\na,3,4,40,4\nb,-3,4,40,30\n"
FLEET = """\
Vehicle,Count,Battery (kWh),Consumption (Wh/km),Speed (km/h),Shift (h),Max distance (m),Fixed cost (Wh),Round trip
van,1,2,150,36,8,,500,yes
drone,2,0.09,20,72,,14000,,no
bike,0,1,10,18,,,,
"""  # noqa: E501
VAN = {"e_max": 2000, "beta": 150, "speed": 0.01, "period": 28_800, "launch": 500}
DRONE = {"e_max": 90, "beta": 20, "speed": 0.02, "range": 14, "returns": False}


@pytest.fixture
def fleet(table, tmp_path):
    def read_fleet(text, sites=SITES, name="fleet.csv", **options):
        (tmp_path / name).write_text(text)
        return table(sites, stations_file=tmp_path / name, **options)

    return read_fleet


def assert_van_and_drones(instance):
    assert [(c.id, c.x, c.y) for c in instance.chargers] == [
        (name, 0, 0) for name in ("van", "drone-1", "drone-2")
    ]
    assert [c.own for c in instance.chargers] == list(map(pytest.approx, (VAN, DRONE, DRONE)))


def test_a_fleet_without_positions_starts_at_the_networks_station(fleet, caplog):
    assert_van_and_drones(instance := fleet(FLEET))
    assert (instance.e_max, instance.theta, instance.units.time) == (2000, 0, "h")
    assert "assumed theta = 0 " in caplog.text
    assert "assumed e_max" not in caplog.text
    assert fleet(FLEET, theta="auto").theta == pytest.approx(0.9 * 1.25 * 46 / 2180)
    assert fleet(FLEET, chargers=3, stations=[(0, 0)]) == instance
    assert fleet(FLEET, period="4h").equipment[1].period == 14_400


RECORDS = [
    {"id": "van", "capacity": "2 kWh", "consumption_wh_km": 150, "speed_km_h": 36, "shift_h": 8}
    | {"launch": 500},
    {"id": "drone", "capacity": "90 Wh", "consumption_wh_km": 20, "speed_km_h": 72, "count": 2}
    | {"range": "14 km", "returns": False},
]


def test_records_describe_a_fleet_in_a_network_or_in_a_file_of_their_own(table, fleet):
    sensors = [{"x (km)": 3, "y (km)": 4, "capacity (Wh)": 40, "remaining (Wh)": 4}]
    network = {"sensors": sensors, "depot": [0, 0], "vehicles": RECORDS}
    assert_van_and_drones(table(json.dumps(network), "net.json"))
    for content in (RECORDS, {"vehicles": RECORDS}):
        assert_van_and_drones(fleet(json.dumps(content), name="fleet.json"))


@pytest.mark.parametrize("place", ["0,0", ","])
def test_charger_rows_of_a_table_of_sites_have_columns_of_their_own(table, place):
    text = (
        "type,x (km),y (km),capacity (Wh),remaining (Wh),Power (W),Consumption (Wh/km),range\n"
        "depot,0,0,999,999,,,\nsensor,3,4,40,4,,,0.1\n"
        f"van,{place},2000,,360,150,0.1\ndrone,{place},100,90,,20,0.1\n"
    )
    instance = table(text, speed="36km/h")
    assert instance.sensors[0].rate is None
    assert [(c.id, c.x, c.own) for c in instance.chargers] == [
        ("van", 0, pytest.approx({"e_max": 2000, "beta": 150, "power": 0.1})),
        ("drone", 0, {"e_max": 90, "beta": 20}),
    ]


def test_equal_energies_are_the_instances_and_a_blank_takes_the_flags(table, fleet):
    same = fleet("x,y,battery (Wh)\n0,0,300\n1,1,300\n")
    assert same == table(SITES, stations=[(0, 0), (1, 1)], e_max=300)
    blank = fleet("name,battery (Wh)\nvan,\ndrone,90\n", e_max=700)
    assert [own.e_max for own in blank.equipment] == [700, 90]


def test_a_column_names_each_chargers_station(fleet):
    sites = SITES.replace("depot,", "depot1,") + "depot2,9,9,,\n"
    text = "name,depot,battery (Wh)\nvan,Depot 2,300\ndrone,depot1,90\n"
    assert [charger.x for charger in fleet(text, sites).chargers] == [9, 0]
    with pytest.raises(InputError, match="a column depot with one of 'depot1'"):
        fleet(FLEET, sites)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("14000", "-1", "row 3: .*range must not be negative"),
        ("Max distance (m)", "Max distance (h)", "h measures time"),
        ("Speed (km/h)", "Speed", "speed needs a unit"),
        ("Shift (h)", "Shift", "period needs a unit"),
        ("cost (Wh)", "cost (EUR)", "'EUR' is no unit"),
        (",36,", ",,", "times need a speed for van"),
        ("drone,2", "drone,1.5", "count must be"),
        ("drone,2", "drone,10000", "10,?000"),
        ("Shift (h)", "Shift (kg)", "'kg' is no unit"),
        ("Count", "Number", "call it count or id"),
        (",no", ",never", "yes or no"),
    ],
)
def test_a_fault_in_a_fleet_is_refused_with_its_cause(fleet, old, new, cause):
    with pytest.raises(InputError, match=cause):
        fleet(FLEET.replace(old, new))


@pytest.mark.parametrize(("head", "place"), [("", ""), (",x,y", ",0,0")])
def test_a_fleet_takes_the_roads_of_its_station(fleet, tmp_path, head, place):
    (roads := tmp_path / "roads.csv").write_text("from,to,distance (km)\ndepot,a,7\na,b,8\n")
    text = f"name,battery (Wh){head}\nvan,300{place}\ndrone,90{place}\n"
    assert list(fleet(text, distances=roads).distances[0]) == [0, 8, 7, 7]


def test_a_number_of_chargers_repeats_one_kind_alone(fleet):
    with pytest.raises(InputError, match="--chargers 2 cannot tell"):
        fleet(FLEET, chargers=2)
    drones = fleet(FLEET.replace("van,1", "van,0"), chargers=4).chargers
    assert [charger.range for charger in drones] == [14] * 4


def test_a_saved_chargers_keys_may_have_units(table):
    document = saved(Charger("c", 0, 0), units="km,Wh")
    document["chargers"][0] |= {"speed": "36km/h", "range": "500 m", "launch": "1kWh"}
    own = table(json.dumps(document), "net.json").chargers[0].own
    assert own == pytest.approx({"speed": 0.01, "range": 0.5, "launch": 1000})
    document["chargers"][0]["range"] = "2h"
    with pytest.raises(InputError, match=r"chargers\[0\]: range must"):
        table(json.dumps(document), "net.json")


def test_a_chargers_own_period_is_no_speed(table):
    document = json.dumps(saved(Charger("c", 0, 0, period=60), units="km,Wh"))
    with pytest.raises(InputError, match="times need a speed"):
        table(document, "net.json")
    instance = table(document, "net.json", speed="36km/h").replace(timing=None)
    with pytest.raises(InputError, match="times need a speed"):
        instance.with_timing(service=5)
    assert instance.replace(chargers=[Charger("c", 0, 0, speed=2)]).with_timing(service=5).timing


# The large vehicle takes both for 7 + 2 × 12. Two small ones would cost 2 × 9 + 6 + 10.
MIXED = "// comment\n2 2 999999.0 0.0 31 31\n2 5 9.0 1.0\n1 10 7.0 2.0\n0 0\n0 3 5\n4 3 4\n"
NODES = """DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION\n1 0 0\n2 0 3\n3 4 3\nDEMAND_SECTION\n1 0\n2 5\n3 4\n"""
HFVRP = f"""TYPE: HFVRP\nVEHICLES: 3\n{NODES}CAPACITY_SECTION\n1 5\n2 5\n3 10
VEHICLES_FIXED_COST_SECTION\n1 9\n2 9\n3 7\nVEHICLES_UNIT_DISTANCE_COST_SECTION\n1 1\n2 1\n3 2\n"""
OPEN = f"NAME: P-n3-k1\nTYPE: OVRP\nCAPACITY: 10\n{NODES}"


@pytest.mark.parametrize(
    ("text", "routes", "cost"),
    [
        (MIXED, "Route #1:\nRoute #2:\nRoute #3: 1 2\n", 31),
        (HFVRP, "Route #1:\nRoute #2:\nRoute #3: 1 2\n", 31),
        (OPEN, "Route #1: 1 2\n", 7),
    ],
)
def test_a_routing_fleets_plan_keeps_its_vehicles_and_its_cost(table, tmp_path, text, routes, cost):
    instance = table(text, "net.txt")
    assert solve(instance).value == pytest.approx(cost)
    (tmp_path / "given.sol").write_text(routes)
    plan = read_plan(tmp_path / "given.sol", instance)
    for name in ("plan.sol", "plan.tour", "plan.csv"):
        write(plan, tmp_path / name, instance)
        result = evaluate(instance, read_plan(tmp_path / name, instance))
        assert (result.feasible, result.value) == (True, pytest.approx(cost))
    assert (tmp_path / "plan.sol").read_text() == f"{routes}Cost {cost}\n"
    assert published_length(tmp_path / "net.txt", instance, plan) == (
        None if text == MIXED else cost
    )


def test_a_mixed_fleets_range_counts_any_service(table):
    assert {c.range for c in table(MIXED.replace("999999.0", "11")).chargers} == {11}
    timing = table(MIXED.replace("999999.0 0.0", "13 2")).timing
    assert (timing.period, timing.service) == (13, 2)


def test_cordeaus_depots_may_differ_in_capacity(table):
    text = "2 2 1 2\n0 10\n0 12\n1 3 4 0 4 1 1 1\n2 0 0 0 0 0 0\n3 0 -5 0 0 0 0\n"
    assert sorted((c.y, c.e_max) for c in table(text).chargers) == [(-5, 12)] * 2 + [(0, 10)] * 2


def test_open_routes_without_a_fleet_have_a_vehicle_for_each_customer(table):
    assert [c.returns for c in table(OPEN.replace("-k1", ""), "net.vrp").chargers] == [False] * 2


@pytest.mark.parametrize("text", [MIXED[:-6], HFVRP[:-4]])
def test_a_truncated_mixed_fleet_is_refused(table, text):
    with pytest.raises(InputError, match=r"truncated|one number for each vehicle"):
        table(text, "net.txt")
