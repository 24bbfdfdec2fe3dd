"""Decides what becomes of each real sample of a unit."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from twin.engine.running import RunningUnit
from twin.estimation.ensemble import Ensemble, joined
from twin.estimation.frozen import FreezeWatch
from twin.estimation.kalman import moments
from twin.estimation.measurements import Measurements
from twin.estimation.saturation import RailWatch
from twin.scenario.estimator import EstimatorSettings
from twin.tags import Input, Tag

_LABORATORY_PERIOD_S = 60.0
_INPUT_MOVE = 0.02  # of its range


class Sensors:
    """The fed tags of one unit. An on-line sample goes to `measurements`, unless its sensor may be frozen."""

    def __init__(
        self, running: RunningUnit, ensemble: Ensemble, tags: Sequence[Tag], settings: EstimatorSettings
    ) -> None:
        self._running, self._ensemble, self._wait_s = running, ensemble, settings.disagree_after / 2
        unit, wiring = running.unit, running.wiring
        self._tags = tags
        own = f"{running.name}."
        self.noise = {name.removeprefix(own): sd for name, sd in settings.noise.items() if name.startswith(own)}
        self.measurements = Measurements(self._tags, settings.members, unit.grid_s, self.noise)
        self.columns = {tag.name: column for column, tag in enumerate(self._tags)}
        self.watches = {tag.name: FreezeWatch() for tag in self._tags if not _is_laboratory(tag)}
        self._rails = {name: RailWatch() for name in self.watches}
        self._readings, self.lagged = (ensemble.sensor_places(field) for field in ("simulated", "lagged"))
        self.places = joined([self.lagged, self._readings])
        """An instrument's lag is state too."""
        self.real: dict[str, float] = {}
        """The last good sample of every tag."""
        self._inputs = joined([[wiring.columns[name] for name in unit.inputs]])
        self._least_moves = np.array([_INPUT_MOVE * (tag.high - tag.low) for tag in unit.inputs.values()])
        self._inputs_were, self._inputs_ms = running.block.numbers[self._inputs], -(2**62)

    def note(self, samples: Mapping[str, tuple[float | None, str]]) -> None:
        """Brings `real` up to date."""
        for name, (value, quality) in samples.items():
            if value is not None and quality == "good":
                self.real[name] = value
            elif self.real.pop(name, None) is not None and name in self.columns:
                self.measurements.forget(self.columns[name])
                if name in self.watches:
                    self.watches[name] = FreezeWatch()
                    self._running.distrusted.discard(name)

    def take(self, time_ms: int, names: Collection[str]) -> list[str]:
        """Takes the samples of these tags that are news. Returns those that are laboratory results, unused."""
        measurements, inputs = self.measurements, self._running.block.numbers[self._inputs]
        if np.count_nonzero(np.abs(inputs - self._inputs_were) > self._least_moves):
            self._inputs_ms, self._inputs_were = time_ms if time_ms else self._inputs_ms, inputs
        real = [name for name in names if name in self.real and name in self.columns]
        news = [name for name in real if measurements.is_news(self.columns[name], time_ms, self.real[name])]
        if on_line := [name for name in news if name in self.watches]:
            self._sort(time_ms, on_line)
        return [name for name in news if name not in self.watches]

    def doubt(self, name: str) -> float:
        """What a tag's own sensor adds to the variance of its estimate."""
        if (column := self.columns.get(name)) is None:
            return 0.0
        # The truth may be at the reading, as at a brim, or where the model is, as past the end of a range.
        saturated = name in self.watches and self.watches[name].standing == "saturated"
        held = saturated * (self.measurements.residual[column] / 1.5) ** 2
        flattened = self._rails[name].variance(self._tags[column]) if name in self._rails and name in self.real else 0.0
        return float(self.measurements.unexplained[column] + max(held, flattened))

    @property
    def railed(self) -> float:
        """The share of the on-line sensors that have been seen to saturate."""
        return sum(each.rail is not None for each in self._rails.values()) / max(len(self._rails), 1)

    def snapshot(self) -> dict[str, Any]:
        return {
            "real": self.real,
            "inputs": [self._inputs_ms, self._inputs_were.tolist()],
            "watches": {name: asdict(watch) for name, watch in self.watches.items()},
            "rails": {name: asdict(watch) for name, watch in self._rails.items()},
            "measurements": self.measurements.snapshot(),
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.real, self._inputs_ms, self._inputs_were = (
            dict(saved["real"]),
            saved["inputs"][0],
            np.array(saved["inputs"][1]),
        )
        self.watches = {name: FreezeWatch(**watch) for name, watch in saved["watches"].items()}
        self._rails = {name: RailWatch(**watch) for name, watch in saved["rails"].items()}
        self._running.distrusted = {name for name, watch in self.watches.items() if watch.standing == "frozen"}
        self.measurements.restore(saved["measurements"])

    def _sort(self, time_ms: int, names: list[str]) -> None:
        measurements, columns = self.measurements, np.array([self.columns[name] for name in names])
        readings = self._readings[columns]
        seen = self._ensemble.numbers.take(readings, axis=1)
        predicted, uncorrected = seen[:-1] + measurements.offsets.take(columns, axis=1), seen[-1]
        sound = []
        for name, forecast, unaided in zip(names, moments(predicted)[0].tolist(), uncorrected.tolist(), strict=True):
            column, value = self.columns[name], self.real[name]
            standing = self.watches[name].take(
                self._tags[column], time_ms, value, forecast, unaided, self._inputs_ms, self._wait_s
            )
            sound.append(standing == "sound")
            self._rails[name].take(self._tags[column], value, unaided)
            if (standing == "frozen") != (name in self._running.distrusted):
                self._running.distrusted ^= {name}
                self._running.put_real(time_ms, {name: (value, "good")})
                measurements.forget(column)
        measurements.take(columns, np.array(sound), predicted, uncorrected)


def _is_laboratory(tag: Tag) -> bool:
    instrument = tag.instrument
    return instrument is not None and (instrument.delay_s > 0 or instrument.period_s >= _LABORATORY_PERIOD_S)


def is_analogue(tag: Tag) -> bool:
    """Switches, counters and tickets are exact, and are for `Shadowing.follow`."""
    if isinstance(tag, Input) or tag.instrument is None or tag.states:
        return False
    return tag.instrument.noise > 0 or _is_laboratory(tag)
