"""The unit of every test and interval: a network, with all the instances that are variants of it.

Instances that share a seed are drawn from the same random numbers, so they are no new evidence.
"""

import re

import numpy as np
import pandas as pd

from ceem_mc.benchmarks.study import Case, digest

_NAME_FROM_GENERATE = re.compile(r"n\d+-m\d+-s(\d+)")


def network_of(case: Case) -> str:
    """Its seed. Without one, its sensors' places and shares of charge, at any scale."""
    if case.is_generated:
        return f"seed {case.source['seed']}"
    if named := _NAME_FROM_GENERATE.fullmatch(case.source.get("name", "")):
        return f"seed {named[1]}"
    sensors = case.source["sensors"]
    places = np.array([(sensor["x"], sensor["y"]) for sensor in sensors], float)
    shares = [sensor["remaining"] / sensor["capacity"] for sensor in sensors]
    shape = np.column_stack([places / (np.abs(places).max() or 1.0), shares])
    return f"sensors {digest(sorted(shape.round(6).tolist()))[:12]}"


def instance_means(runs: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    """A row for each network and instance, and a column for each method: its mean over its runs."""
    means = values.groupby([runs.network, runs.instance, runs.method], sort=False).mean()
    return means.unstack().reindex(columns=runs.method.unique())


def network_means(by_instance: pd.Series) -> pd.Series:
    return by_instance.groupby(level=0).mean()


def unit_noun(runs: pd.DataFrame) -> str:
    return "instance" if runs.network.nunique() == runs.instance.nunique() else "network"
