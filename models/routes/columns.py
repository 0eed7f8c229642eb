"""Routes as columns. Chargers that share a station share their columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ceem_mc.problem.scaled import Bools, Floats, Ints, Paths, Scaled

Columns = NDArray[Any]


def new_columns(count: int, sensors: int) -> Columns:
    """`visited` is a bit mask, which limits the method to 62 sensors. `path` is padded with −1."""
    fields = [("visited", "i8"), ("length", "f8"), ("spend", "f8"), ("station", "i4")]
    columns = np.zeros(count, [*fields, ("path", "i1", (sensors,))])
    columns["path"] = -1
    return columns


def distinct(columns: Columns) -> Columns:
    """The shortest route for each station and set of sensors."""
    order = np.lexsort((columns["length"], columns["visited"], columns["station"]))
    visited, station = columns["visited"][order], columns["station"][order]
    first = np.ones(len(order), dtype=bool)
    first[1:] = (visited[1:] != visited[:-1]) | (station[1:] != station[:-1])
    return columns[order[first]]


def incidence(columns: Columns, sensors: int) -> Bools:
    """A row for each sensor and a column for each route."""
    return np.asarray((columns["visited"] >> np.arange(sensors)[:, None]) & 1, dtype=bool)


def collected(columns: Columns, prizes: Floats) -> Floats:
    """Each route's sum of its sensors' prizes, by table look-up a byte at a time."""
    total = np.zeros(len(columns))
    for first in range(0, len(prizes), 8):
        some = prizes[first : first + 8]
        sums = ((np.arange(256)[:, None] >> np.arange(len(some))) & 1) @ some
        total += sums[(columns["visited"] >> first) & 255]
    return total


@dataclass(frozen=True)
class Fleet:
    """The chargers at each distinct station."""

    scaled: Scaled
    stations: Sequence[Ints]

    @classmethod
    def of(cls, scaled: Scaled) -> "Fleet":
        _, station = np.unique(scaled.station_xy, axis=0, return_inverse=True)
        return cls(scaled, [np.flatnonzero(station == each) for each in range(station.max() + 1)])

    @property
    def sizes(self) -> Floats:
        return np.array([len(chargers) for chargers in self.stations], dtype=float)

    def columns_of(self, paths: Paths) -> Columns:
        scaled = self.scaled
        busy = [(s, int(j)) for s, group in enumerate(self.stations) for j in group if paths[j]]
        columns = new_columns(len(busy), scaled.sensors)
        for column, (station, charger) in zip(columns, busy, strict=True):
            path = paths[charger]
            column["station"], column["visited"] = station, sum(1 << stop for stop in path)
            column["length"] = scaled.travel(charger, path)
            column["spend"] = scaled.best_spend(charger, path)
            column["path"][: len(path)] = path
        return columns

    def paths_of(self, chosen: Columns) -> Paths:
        paths: list[list[int]] = [[] for _ in range(self.scaled.chargers)]
        for station, chargers in enumerate(self.stations):
            for charger, column in zip(
                chargers, chosen[chosen["station"] == station], strict=False
            ):
                paths[charger] = [int(stop) for stop in column["path"] if stop >= 0]
        return paths
