"""Chargers that differ, in our JSON, in tables and in routing files."""

import json

from ceem_mc import Charger, Instance, Sensor


def saved(*chargers, **keys):
    sensors = [Sensor("a", 3, 4, 50, 10)]
    return Instance(sensors=sensors, chargers=chargers, e_max=100, e_low=15, **keys).to_dict()


def test_a_flag_leaves_a_saved_chargers_own_keys(table):
    fleet = Charger("van", 0, 0, launch=5), Charger("drone", 1, 0, e_max=9, returns=False)
    instance = table(json.dumps(saved(*fleet)), "net.json", e_max=70)
    assert (instance.e_max, instance.chargers) == (70, fleet)
