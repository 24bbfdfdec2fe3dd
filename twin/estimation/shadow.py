"""One unit's ensemble Kalman filter."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from twin.compiler import compiled
from twin.engine.driver import WHOLE_STEPS
from twin.engine.running import Observer, RunningUnit
from twin.errors import InputError
from twin.estimation.augmented_state import AugmentedState
from twin.estimation.consistency import Consistency
from twin.estimation.ensemble import Ensemble, joined, places
from twin.estimation.kalman import Correction, column_means, fresh_errors
from twin.estimation.measurements import Batch, declared_variance
from twin.estimation.packing import packed, unpacked
from twin.estimation.past import Past
from twin.estimation.sensors import Sensors, is_analogue
from twin.estimation.soft_sensors import SoftSensors
from twin.kernel import Vector
from twin.numerics.blas import one_thread
from twin.parsing.draws import key
from twin.scenario.estimator import EstimatorSettings
from twin.shadowing import Shadowing
from twin.unit import Variables

_SHORTEST_PERIOD_S = 1.0
_LONGEST_IDLE = 5  # periods without a sample, after which the process noise is added all the same
_PREVIEW = 3  # periods
_INFLATE_ABOVE_SIGMAS = 2.0
_MOST_INFLATION = 8.0
# The first samples count for little. Taken in full while the members are far apart, they would be fitted by a straight
# line through a curved model, and the ensemble would close on the wrong place.
_FIRST_CAUTION, _CAUTION_KEPT = 1000.0, 0.88
_LABORATORY_ERROR = 0.02  # of the value, where no noise is declared


class Shadow(Observer):
    """Corrects the members by the real measurements, and the unit's model to their mean."""

    def __init__(
        self,
        running: RunningUnit,
        declared: Shadowing,
        fed: Collection[str],
        past: Past,
        settings: EstimatorSettings,
        seed: int,
    ) -> None:
        self.declared, self._running, self._past, self._settings, self._seed = declared, running, past, settings, seed
        block, columns = running.block, running.wiring.columns
        self.period_ms = round(1000 * max(running.unit.grid_s, declared.period_s, _SHORTEST_PERIOD_S))
        used = set(fed) - set(declared.ignored)
        tags = [tag for tag in running.unit.tags.values() if tag.name in used and is_analogue(tag)]
        self._ensemble = Ensemble(running, settings.members, [tag.name for tag in tags])
        self._augmented = AugmentedState(block, declared.uncertain, settings.spread, settings.members)
        self.sensors = Sensors(running, self._ensemble, tags, settings)
        self._outputs = block.start["outputs"] + np.arange(len(block.memory("outputs")))
        self._in_step = joined(places(block, field) for field in declared.in_step)
        self._in_step_set = frozenset(self._in_step.tolist())
        self._soft = SoftSensors(declared, running.unit.tags, columns, self.sensors)
        self._mended = joined([[columns[name] for name in declared.mended]])
        carried = [places(block, field, np.s_[:rows]) for field, rows in declared.carried.items()]
        self._carried = [slice(int(each[0]), int(each[-1]) + 1) for each in carried]
        self._taken = joined([self._augmented.places, self.sensors.lagged])
        """What the model takes from the members' mean, beside what is carried."""
        self._taking = joined([self._augmented.places, self._ensemble.model_sensor_places("lagged")])
        """Where it puts them."""
        self._of_states = Consistency(len(self._augmented.places))
        self._begun_ms = self._updated_ms = 0
        self._inflation, self._caution = 1.0, _FIRST_CAUTION

    @property
    def _members(self) -> Vector:
        return self._ensemble.members

    def begin(self, time_ms: int, first: bool = False) -> None:
        """Starts afresh around the model."""
        self._ensemble.copy_model(first)
        errors, drifts = self._errors(time_ms, "begin")
        self._augmented.scatter(self._members, errors)
        self.sensors.measurements.age(np.inf, drifts)
        self._ensemble.refresh(time_ms)
        self._begun_ms, self._updated_ms, self._caution = time_ms, time_ms, _FIRST_CAUTION
        # The members have no past. How they come to differ in their first steps stands in for it.
        self._past.forget_anomalies()
        self._past.keep_anomalies(time_ms, self._ensemble.preview(time_ms + _PREVIEW * self.period_ms, self._outputs))

    def catch_up(self, time_ms: int) -> None:
        self._ensemble.catch_up(time_ms)

    def change(self, time_ms: int, change: Callable[[Variables[Any, Any, Any]], None]) -> None:
        def willingly(now: Variables[Any, Any, Any]) -> None:
            # A member may be in a state that refuses what the model took.
            with suppress(InputError):
                change(now)

        self._ensemble.change(time_ms, willingly)
        self._renew(time_ms)

    def reconfigured(self, time_ms: int) -> None:
        self._ensemble.configure_uncorrected()
        self.begin(time_ms)

    def fed(self, time_ms: int, samples: Mapping[str, tuple[float | None, str]]) -> None:
        sensors = self.sensors
        before = dict(sensors.real)
        sensors.note(samples)
        if (sensors.real or before) and self.declared.follow is not None:
            self._follow(time_ms, self.declared.follow, before)
        for name in sensors.take(time_ms, samples):
            instrument = self._running.unit.tags[name].instrument
            assert instrument is not None
            self.use_result(time_ms, name, sensors.real[name], time_ms - round(1000 * instrument.delay_s))

    def update(self, time_ms: int) -> None:
        """Uses the samples since the last update, and adds the process noise."""
        batch = self.sensors.measurements.drain(time_ms, self._settings.disagree_after, 1 + self._caution)
        if batch is None and time_ms - self._updated_ms < _LONGEST_IDLE * self.period_ms:
            return
        with one_thread():
            correction = None if batch is None else Correction(*batch)
            self._caution *= 1.0 if batch is None else _CAUTION_KEPT
            # When the plant has changed unannounced, the process noise is raised until the model has caught up.
            if correction is not None and correction.surprise > _INFLATE_ABOVE_SIGMAS:
                self._inflation = min(self._inflation * 2, _MOST_INFLATION)
            else:
                self._inflation = max(self._inflation / 2, 1.0)
            if self._is_sound(time_ms):
                self._correct(time_ms, correction)

    def use_result(self, time_ms: int, name: str, value: float, taken_ms: int) -> float:
        """Corrects the present by a sample that was taken earlier. Returns what the model had for that time."""
        self._is_sound(time_ms)
        tag, place = self._running.unit.tags[name], self._running.wiring.columns[name]
        now = np.array([self._members[:, place].mean(), self._ensemble.uncorrected[place]])
        recalled = self._past.recall(place - self._outputs[0], taken_ms, time_ms, np.nan_to_num(now))
        noise = self.sensors.noise.get(name) or (tag.instrument and tag.instrument.noise) or _LABORATORY_ERROR * value
        variance = declared_variance(tag, noise) + recalled.variance
        batch = Batch(recalled.predicted[:, None], np.array([value], np.float64), np.array([variance]))
        if name in self.sensors.columns and name not in self.sensors.watches:
            column, uncorrected = np.array([self.sensors.columns[name]]), np.array([recalled.uncorrected])
            self.sensors.measurements.compare(column, batch, uncorrected, time_ms, self._settings.disagree_after)
        with one_thread():
            correction = Correction(*batch)
            self._past.correct(correction)
            self._correct(time_ms, correction)
        return float(recalled.predicted.mean())

    def remember(self, time_ms: int) -> None:
        """Adds the present to the past."""
        self._ensemble.catch_up(time_ms, WHOLE_STEPS)
        outputs = _finite(self._ensemble.numbers[:, self._outputs[0] : self._outputs[-1] + 1])
        self._past.keep(time_ms, np.array([outputs[:-1].mean(axis=0), outputs[-1]]))
        if time_ms - self._begun_ms >= _PREVIEW * self.period_ms:
            self._past.keep_anomalies(time_ms, outputs[:-1])

    def row(self, time_ms: int) -> list[float]:
        """Each soft sensor's mean and standard deviation at the unit's last step, then the measurements."""
        self._ensemble.catch_up(time_ms, WHOLE_STEPS)
        soft = self._soft.row(self._ensemble.numbers, self._augmented.strain)
        return list(_finite(np.concatenate([soft, self.sensors.measurements.row()])).tolist())

    def snapshot(self) -> dict[str, Any]:
        return {
            "members": packed(self._ensemble.numbers),
            "times_ms": [self._begun_ms, self._updated_ms],
            "inflation": self._inflation,
            "caution": self._caution,
        } | {name: part.snapshot() for name, part in self._parts().items()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._ensemble.restore(unpacked(saved["members"]))
        self._begun_ms, self._updated_ms = saved["times_ms"]
        self._inflation, self._caution = saved["inflation"], saved["caution"]
        for name, part in self._parts().items():
            part.restore(saved[name])

    def _parts(self) -> dict[str, Any]:
        consistencies = {"states": self._of_states, "soft": self._soft.consistency}
        return {"sensors": self.sensors, "augmented": self._augmented} | consistencies

    def _is_sound(self, time_ms: int) -> bool:
        """Brings the members to this time. If one is no longer a number, all start afresh."""
        self._running.advance(time_ms)
        if not np.isfinite(self._members.take(self._augmented.places, axis=1)).all():
            self.begin(time_ms)
            return False
        self._renew(time_ms)
        return True

    def _correct(self, time_ms: int, correction: Correction | None) -> None:
        members, augmented, measurements = self._members, self._augmented, self.sensors.measurements
        values, mended = augmented.read(members), members.take(self._mended, axis=1)
        if correction is not None:
            self._of_states.note(correction, values)
            self._soft.note(correction, members)
            augmented.adapt(self._of_states.ratio)
            augmented.correct(values, correction(values))
            lags = members.take(self.sensors.places, axis=1)
            for numbers in (mended, measurements.offsets, lags):
                numbers += correction(numbers)
            members[:, self.sensors.places] = lags
            for amounts in self._carried:
                correction.add_to_amounts(members, amounts)

        span_s, self._updated_ms = (time_ms - self._updated_ms) / 1000, time_ms
        errors, drifts = self._errors(time_ms, "update", values)
        augmented.age(values, span_s, self._inflation, errors)
        augmented.write(members, values)
        measurements.age(span_s, drifts)
        if self.declared.mend is not None:
            self.declared.mend(self._ensemble.states, dict(zip(self.declared.mended, mended.T, strict=True)))
            augmented.note(members)
        if correction is not None:
            with self._running.correcting(time_ms):
                model, means = self._running.block.numbers, compiled(column_means)
                model[self._taking] = means(members.take(self._taken, axis=1), 0, len(self._taken))
                for amounts in self._carried:
                    model[amounts] = means(members, amounts.start, amounts.stop)
        self._ensemble.copy_from_model(self._in_step)
        self._ensemble.refresh(time_ms)

    def _follow(self, time_ms: int, follow: Callable[..., None], before: Mapping[str, float]) -> None:
        real = {name: value for name, value in self.sensors.real.items() if name not in self._running.distrusted}

        def apply(now: Variables[Any, Any, Any]) -> None:
            follow(now, real, before)

        changed = self._running.would_change(time_ms, apply)
        if not len(changed):
            return
        with self._running.correcting(time_ms) as now:
            apply(now)
        if self._in_step_set.issuperset(changed.tolist()):  # spares a call in Python for each member
            self._ensemble.copy_from_model(changed)
            self._ensemble.refresh(time_ms)
        else:
            self.change(time_ms, apply)

    def _renew(self, time_ms: int) -> None:
        if self._augmented.set_anew(self._members).any():
            self._augmented.renew(self._members, self._errors(time_ms, "renew")[0])
            self._ensemble.refresh(time_ms)

    def _errors(self, time_ms: int, purpose: str, values: Vector | None = None) -> tuple[Vector, Vector]:
        """New errors for the augmented state, and for the instruments' drifts."""
        random = np.random.default_rng(key(self._seed, self._running.name, "estimator", purpose, time_ms))
        values = self._augmented.read(self._members) if values is None else values
        offsets, sources = self.sensors.measurements.offsets, self._augmented.sources
        known = np.concatenate([values, self._members.take(self.sensors.lagged, axis=1), offsets], axis=1)
        with one_thread():
            errors = fresh_errors(known, sources + offsets.shape[1], random)
        return errors[:, :sources], errors[:, sources:]


def _finite(values: Vector) -> Vector:
    return np.where(np.isfinite(values), values, 0.0)
