"""The attachments that every plant gets from its scenario."""

from twin.alarms import Alarms
from twin.engine.attachment import Attachment
from twin.estimation.estimator import Estimator
from twin.feeds.switchboard import Switchboard
from twin.scenario import Scenario


def standard_attachments(scenario: Scenario) -> list[Attachment]:
    """New attachments for one run."""
    attachments: list[Attachment] = [Alarms()]
    if scenario.feeds:
        attachments.append(Switchboard(scenario))
    if scenario.estimator:
        attachments.append(Estimator(scenario.estimator))
    return attachments
