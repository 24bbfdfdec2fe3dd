"""The result of a run in memory, and its rows as named series and as CSV."""

import os
from collections.abc import Container, Iterable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from twin.engine.history import Columns, PlantEvent
from twin.kernel import Vector
from twin.scenario.site_clock import SiteClock
from twin.tags import QUALITIES

_SOURCES = np.array(["simulated", "real"], dtype=object)
_QUALITIES = np.array(QUALITIES, dtype=object)


@dataclass(frozen=True, repr=False)
class Result:
    """What `twin.simulate` and `Simulation.result` return.

    Attributes
    ----------
    series
        The recorded values: a NumPy array for each column of `series.csv`, such as `series["rinser.exit_ph"]`.
    events
        What happened, as a `PlantEvent` each, in order of time.
    kpis
        The key performance indicators, by `<unit>.<kpi>`.
    balances
        The relative error of each balance, by `<unit>.<name>`.
    event_counts
        How often each kind of event happened.
    seed
        The seed of the run.
    duration_s
        Its length in plant time, in seconds.
    corrections
        What the estimator and changes of parameters have added to the balances.
    clock
        The site's time of day, as in `clock.at(time_s)`. None if the scenario has no `site`.
    """

    series: dict[str, NDArray[Any]]
    events: list[PlantEvent]
    kpis: dict[str, float]
    balances: dict[str, float]
    event_counts: dict[str, int]
    seed: int
    duration_s: float
    corrections: dict[str, float]
    clock: SiteClock | None = None

    def __repr__(self) -> str:
        return f"<Result of {self.duration_s:g} s, seed {self.seed}: {len(self.series)} series, {len(self.kpis)} KPIs>"

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Writes the series as `twin run --csv` does.

        Parameters
        ----------
        path
            The file. One that exists is replaced.
        """
        with Path(path).open("w", encoding="utf-8", newline="") as file:
            write_csv(file, [self.series], self.clock)

    def to_pandas(self) -> Any:
        """The series as a `pandas.DataFrame`, with the columns of `series.csv`.

        Returns
        -------
        A copy, indexed by `time_s`. A measurement is NaN while its feed was lost.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        try:
            pandas = import_module("pandas")
        except ImportError:
            raise ImportError("`to_pandas` needs pandas. Install it with: pip install pandas") from None
        return pandas.DataFrame(_with_gaps(self.series)).set_index("time_s")


def named_series(columns: Columns, rows: Vector, fed: Container[str] = ()) -> dict[str, NDArray[Any]]:
    """Rows as series by name, with each tag's `.source` after its numbers, and the `.quality` of each in `fed`."""
    status = {name: len(columns.numbers) + position for position, name in enumerate(columns.statuses)}
    names = set(columns.numbers)
    series: dict[str, NDArray[Any]] = {}
    for position, name in enumerate(columns.numbers):
        series[name] = rows[:, position]
        tag = name.removesuffix(".measured")
        if tag in status and f"{name}.measured" not in names:
            series[f"{tag}.source"] = _SOURCES[rows[:, status[tag]].astype(np.intp) & 1]
            if tag in fed:
                series[f"{tag}.quality"] = _QUALITIES[rows[:, status[tag]].astype(np.intp) // 2]
    return series


def write_csv(file: TextIO, chunks: Iterable[dict[str, NDArray[Any]]], clock: SiteClock | None = None) -> None:
    """Writes series, chunk after chunk. Numbers keep every digit, so that equal files mean equal runs.

    With a `clock`, the last column is `site_time`.
    """
    for number, own in enumerate(chunks):
        series = own | ({"site_time": np.array([*map(clock.iso, own["time_s"].tolist())])} if clock else {})
        if number == 0:
            file.write(",".join(series) + "\n")
        for row in zip(*(values.tolist() for values in _with_gaps(series).values()), strict=True):
            file.write(",".join(map(str, row)) + "\n")


def _with_gaps(series: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Nothing was measured while a feed was lost, and a plot of the file must not show a stand-in as if it were."""
    gaps = {}
    for tag in [name.removesuffix(".quality") for name in series if name.endswith(".quality")]:
        if (measured := f"{tag}.measured") in series:
            gaps[measured] = np.where(np.isin(series[f"{tag}.quality"], ("bad", "stale")), np.nan, series[measured])
    return series | gaps
