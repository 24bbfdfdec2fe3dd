"""Reference cases: scenarios in tests/reference with results that were computed independently of this code."""

import csv
from pathlib import Path

import numpy as np

import twin

CASES = Path(__file__).parents[1] / "reference"


def misses(case):
    """A line for each expected value that the twin misses."""
    series = twin.simulate(CASES / case / "scenario.yaml").series
    with (CASES / case / "expected.csv").open(newline="") as file:
        expected = list(csv.DictReader(file))
    assert expected
    found = []
    for want in expected:
        (row,) = np.flatnonzero(series["time_s"] == float(want["time_s"]))
        got = series[want["tag"]][row]
        if not abs(got - float(want["value"])) <= float(want["tolerance"]):
            found.append(f"{want['tag']} at {want['time_s']} s is {got}, not {want['value']} ± {want['tolerance']}")
    return found
