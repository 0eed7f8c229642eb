import csv
import dataclasses
import json

import pytest

from ceem_mc import InputError, Rules, evaluate, read, read_plan, read_result, solve, write

from support import random_instance, yard

ODD_IDS = ["007", "NA", "=1+1", "'=x", "-3", 'a,"b";c', "传感器", " pad ", "two\nlines", "1e5"]


def odd_instance(seed):
    instance = random_instance(seed, sensors=len(ODD_IDS))
    pairs = zip(ODD_IDS, instance.sensors, strict=True)
    return instance.replace(
        sensors=[dataclasses.replace(s, id=name, remaining=s.remaining / 2) for name, s in pairs]
    )


@pytest.mark.parametrize("seed", range(16))
def test_round_trips(tmp_path, seed):
    instance = odd_instance(seed)
    result = solve(instance, "eight")
    write(instance, tmp_path / "instance.json")
    write(result, tmp_path / "result.json")
    write(result, tmp_path / "plan.csv", instance)
    assert read(tmp_path / "instance.json") == instance
    assert read_result(tmp_path / "result.json") == result
    assert read_plan(tmp_path / "result.json", instance) == result.plan
    assert read_plan(tmp_path / "plan.csv", instance) == result.plan


def test_no_id_becomes_a_formula(tmp_path):
    instance = odd_instance(0).replace(e_max=1e4)
    write(solve(instance, "nearest-job-next"), file := tmp_path / "plan.csv", instance)
    with file.open(encoding="utf-8", newline="") as text:
        ids = [row["sensor"] for row in csv.DictReader(text)]
    assert "'=1+1" in ids
    assert not any(name.startswith(("=", "-")) for name in ids)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_json_as_people_save_it(tmp_path, encoding):
    document = yard(name="Süd").to_dict() | {"e_max": "100"}
    del document["rules"]
    text = json.dumps(document, indent="\t", ensure_ascii=False).replace("\n", "\r\n")
    (file := tmp_path / "yard.json").write_bytes(text.encode(encoding))
    assert read(file) == yard(name="Süd")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"e_max"', '"emax"', "emax: unknown key; did you mean 'e_max'"),
        ('"remaining"', '"remainig"', r"sensors\[0\].remainig: .*did you mean 'remaining'"),
        ('"rescue"', '"rescu"', "did you mean 'rescue'"),
        ('"x": 3.0', '"x": NaN', r"sensors\[0\].x: must be a finite number"),
        ('"x": 3.0', '"x": true', "must be a number"),
        ('"x": 3.0', '"x": 3.0, "x": 4', "'x' is repeated"),
        ('"remaining": 10.0', '"remaining": 60', r"sensors\[0\]: .*above capacity"),
        ('"version": 4', '"version": 5', "needs a newer ceem-mc"),
        ("ceem-mc-instance", "ceem-mc-result", "format is 'ceem-mc-result'"),
        ("}]}", "}", "truncated"),
        ("}]}", "},]}", r"not valid JSON.*line 1 column"),
        ('"yard"', "[" * 100_000, "nested"),
    ],
    ids=range(12),
)
def test_json_faults_name_the_key(tmp_path, old, new, cause):
    (file := tmp_path / "yard.json").write_text(json.dumps(yard().to_dict()).replace(old, new))
    with pytest.raises(InputError, match=rf"yard\.json: .*{cause}"):
        read(file)


def test_options_override_an_instance_file(tmp_path):
    write(yard(), file := tmp_path / "yard.json")
    changed = read(file, rules={"loss": "printed"}, e_max=80, theta="auto")
    assert changed == yard(rules=Rules(loss="printed"), e_max=80, theta=0.45)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("c1,1,s2,3,4,50", "row 2: unknown sensor 's2'"),
        ("c1,1,s1,30,4,50", r"is at \(3, 4\)"),
        ("c1,1,s1,3,4,25\nc1,1,s1,3,4,25", "two stops of order 1"),
    ],
)
def test_itinerary_faults(tmp_path, rows, cause):
    (file := tmp_path / "plan.csv").write_text(f"charger,order,sensor,x,y,energy\n{rows}\n")
    with pytest.raises(InputError, match=cause):
        read_plan(file, yard())


def test_an_itinerary_without_amounts_gets_the_best_ones(tmp_path):
    (file := tmp_path / "plan.csv").write_text("charger,order,sensor,x,y,energy\nc1,1,s1,3,4\n")
    assert read_plan(file, yard()).routes[0].energy == {"s1": 50}


def test_an_itinerary_from_another_program(tmp_path):
    (file := tmp_path / "plan.csv").write_text("Charger;Sensor;Energy\r\nc1;s1;50,0\r\n")
    assert evaluate(yard(), read_plan(file, yard())).efficiency == 50 / 60


def test_geojson_returns_to_the_original_degrees(tmp_path):
    (table := tmp_path / "net.csv").write_text("lat,lon\n48.5,7.7\n48.51,7.72\n")
    instance = read(table, station_rows=1, capacity=50, remaining=10)
    write(solve(instance, "nearest-job-next"), file := tmp_path / "plan.geojson", instance)
    shapes = {
        f["properties"]["kind"]: f["geometry"] for f in json.loads(file.read_text())["features"]
    }
    assert shapes["route"]["coordinates"] == [[7.7, 48.5], [7.72, 48.51], [7.7, 48.5]]
    with pytest.raises(InputError, match="planar coordinates"):
        write(solve(yard(), "nearest-job-next"), file, yard())
