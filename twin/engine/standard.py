"""The attachments that every plant gets from its scenario."""

from twin.alarms import Alarms
from twin.engine.attachment import Attachment
from twin.feeds.switchboard import Switchboard
from twin.scenario import Scenario


def standard_attachments(scenario: Scenario) -> list[Attachment]:
    """New attachments for one run."""
    return [Alarms(), *([Switchboard(scenario)] if scenario.feeds else [])]
