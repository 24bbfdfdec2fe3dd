"""Sends a test message, as a live twin would."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial

from twin.errors import InputError
from twin.parsing.validation import validate
from twin.scenario.notify import NotifyRule, variable_of

from ..notify.delivery import OFF, Delivery, Message, in_use
from .findings import Finding


def examine_notification(names: Sequence[str]) -> Iterator[Finding]:
    for name in [validate(NotifyRule, {"to": name}).to for name in names]:
        link, variable = f"notify {name}", variable_of(name)
        try:
            if not in_use([variable]):
                yield Finding(link, "skipped", f"{variable} is `{OFF}`.")
                continue
        except InputError as error:
            yield Finding(link, "broken", "It has no address that can be used.", str(error))
            continue
        sent = f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S %Z}"
        body = f"Messages for {name} reach you here. Nothing is wrong.\n\nSent at {sent}."
        if problem := Delivery.of(variable, partial(Message, "Plant Twin: a test", body)).outcome():
            yield Finding(link, "broken", f"The test message failed: {problem}.", f"Check {variable}.")
        else:
            yield Finding(link, "ok", "The receiver has taken a test message. See that it arrives.")
