"""Renders a report's template. Every value is escaped unless it is a plot of ours."""

from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from twin.parsing.times import clock
from twin.scenario.site_clock import utc_offset

from ..figures import figure


def render(template: str, **values: Any) -> str:
    """A page from `templates/`. Templates extend `base.html`, and have the filters below."""
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(figure=figure, clock=clock, hours=_hours, moment=_moment)
    return environment


def _hours(hours: float) -> str:
    whole, minutes = divmod(round(hours * 60), 60)
    parts = f"{whole} h" * bool(whole), f"{minutes} min" * bool(minutes)
    return " ".join(filter(None, parts)) if hours >= 1 / 60 else f"{round(hours * 3600)} s"


def _moment(moment: datetime) -> str:
    """A time that belongs to no site, in this computer's zone."""
    return f"{moment.astimezone():%Y-%m-%d %H:%M} {utc_offset(moment.astimezone())}"
