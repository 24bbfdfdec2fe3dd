"""The words of a message. It is plain text, which Apprise escapes for each service."""

import re
from collections.abc import Callable

from twin.parsing.text import printable

from .delivery import Message
from .outbox import Alarm, News, is_lost_feed

_MOST_LISTED = 10


def message(plant: str, news: News, when: Callable[[float], str], now: str) -> Message:
    """`when` words a plant time."""
    lost = [alarm for alarm in news.alarms if is_lost_feed(alarm)]
    others = [alarm for alarm in news.alarms if not is_lost_feed(alarm)]
    heads = [_count(len(others), "unacknowledged alarm")] if others else []
    heads += [f"lost the feed of {_count(len(lost), 'tag')}"] if lost else []
    heads += [f"the twin is back after {_span(news.returns[-1][1])}"] if news.returns else []
    lines = [
        f"The twin came back at {when(time_s)}. It was away for {_span(away_s)}." for time_s, away_s in news.returns
    ]
    if news.return_count > len(news.returns):
        lines.append(f"It has come back {news.return_count} times since the last message.")
    for alarms in (sorted(others, key=lambda alarm: not alarm["first_out"]), lost):
        lines += [_line(alarm, when, advise=len(alarms) <= 3) for alarm in alarms[:_MOST_LISTED]]
        lines += [f"And {len(alarms) - _MOST_LISTED} more. See the console."] if len(alarms) > _MOST_LISTED else []
    # Teams reads a title as Markdown, and Apprise escapes only the body.
    name = " ".join(re.sub(r"[\\`*_~<>\[\]]", " ", printable(plant)).split())
    return Message(f"{name}: {', '.join(heads)}", "\n\n".join(map(printable, [*lines, f"Sent by {plant} at {now}."])))


def _line(alarm: Alarm, when: Callable[[float], str], advise: bool) -> str:
    text = (
        f"{alarm['priority'].capitalize()} priority, {alarm['unit']}: {alarm['title']}, since {when(alarm['first_s'])}."
    )
    text += " It was first out." if alarm["first_out"] else ""
    if not alarm["active"]:
        return f"{text} It is back to normal."
    return f"{text} {alarm['action'][:300]}".rstrip() if advise else text


def _count(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def _span(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{seconds:.0f} s" if seconds < 120 else f"{hours} h {minutes} min" if hours else f"{minutes} min"
