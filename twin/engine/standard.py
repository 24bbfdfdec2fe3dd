"""The attachments that every plant gets from its scenario."""

from twin.engine.attachment import Attachment
from twin.scenario import Scenario


def standard_attachments(scenario: Scenario) -> list[Attachment]:
    """New attachments for one run."""
    return []
