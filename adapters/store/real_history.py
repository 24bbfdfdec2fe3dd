"""What really happened in a run, which no backtrack may hide."""

from twin.errors import InputError
from twin.parsing.times import clock
from twin.scenario import Scenario

from .entries import Mark, StampedEvent
from .reader import RunRecord
from .time_of_day import live_tags, switched


def refuse_to_hide(record: RunRecord, scenario: Scenario, mark: Mark) -> None:
    """Refuses to go back to a point whose past lacks some of the real samples, alarms or acknowledgements."""
    last = _last_real(record, scenario)
    if last is not None and last.stamp not in (each.stamp for each in record.events(last.stamp - 1, mark)):
        raise InputError(
            f"Going back there would hide what really happened: real data and its alarms reach to "
            f"{clock(last.event.time_s)} ({last.event.time_s:g} s). Go back no further than that. To try an earlier "
            f"moment in a separate run, take over in `twin replay {record.path.parent} --console`."
        )


def _last_real(record: RunRecord, scenario: Scenario) -> StampedEvent | None:
    """The last event while a live feed was in use, or about an alarm that was raised then."""
    live = live_tags(scenario.document)
    real = {name for name, source in live.items() if source == "real"}
    real_alarms: set[str] = set()
    last = None
    for stamped in record.events() if live else ():
        event, was_real = stamped.event, bool(real)
        if event.do == "switch_source":
            real = switched(real, live, event)
        alarm = event.details.get("alarm", "") if event.kind == "alarm" else ""
        if event.raises_alarm:
            (real_alarms.add if real else real_alarms.discard)(alarm)
        if was_real or real or (alarm and alarm in real_alarms):
            last = stamped
    return last
