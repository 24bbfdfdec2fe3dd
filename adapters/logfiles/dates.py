"""Whether 03/04/25 is day, month or year first. The whole file is asked before the user is."""

import re

import numpy as np

from twin.errors import InputError

from .log import Findings, Floats
from .options import LogOptions
from .stamps import UNSURE, UNSURE_DOTTED, YEAR_MONTH_DAY, Stamps, days_since_1970

# Where year, month and day stand.
_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}
_HINTS = {"day first": r"dd\W?mm\W?[yj]", "month first": r"mm\W?dd\W?y", "year first": r"(?<!y)yy\W?mm\W?dd"}
_MONTH_D = 27
SPREADSHEET_1970_D = 25569


def is_spreadsheet_day(number: float) -> bool:
    """Whether it is a day from 1990 to 2099, as spreadsheets count them."""
    return 32874 < number < 73050


def days_of(
    stamps: Stamps, heading: str, first_day: float, options: LogOptions, findings: Findings
) -> tuple[Floats, bool]:
    """Days since 1970, NaN without a date. Also False if the date stays open, though the time between rows does not.

    `first_day` is what another column says of the first row, or NaN.
    """
    # Rows in a run share their date, so only the first of each run is worked on.
    dates, orders = stamps["date"], stamps["order"]
    changes = np.append(True, (dates[1:] != dates[:-1]).any(axis=1) | (orders[1:] != orders[:-1]))
    dates, orders = dates[changes], orders[changes]
    days = np.where(orders == YEAR_MONTH_DAY, days_since_1970(*dates.T), np.nan)
    unsure, is_known = orders >= UNSURE, True
    if unsure.any():
        readings = {name: days_since_1970(*dates[unsure].T[list(order)]) for name, order in _ORDERS.items()}
        if (dates[unsure, 2] > 31).any() or options.year_first is False:
            del readings["year first"]
        agreeing = [name for name, each in readings.items() if each[0] == first_day]
        order = _told_order(heading, options) or (agreeing[0] if len(agreeing) == 1 else None)
        if order not in readings:
            is_dotted = bool((orders[unsure] == UNSURE_DOTTED).all())
            many_a_day = len(stamps) >= 2 * len(np.unique(dates, axis=0))
            order = _evident_order(readings, dates[unsure], is_dotted, many_a_day, findings)
        elif np.isnan(readings[order]).sum() > min(np.isnan(each).sum() for each in readings.values()):
            example = _written(dates[unsure][np.isnan(readings[order])][0].tolist())
            raise InputError(f"the date {example} cannot be {order}. Change `day_first` or `year_first`.")
        is_known = order is not None
        findings.understood["dates"] = order or "day or month first"
        days[unsure] = readings[order or "day first"]
    return days[np.cumsum(changes) - 1], is_known


def _told_order(heading: str, options: LogOptions) -> str | None:
    if options.year_first:
        return "year first"
    if options.day_first is not None:
        return "day first" if options.day_first else "month first"
    return next((name for name, hint in _HINTS.items() if re.search(hint, heading, re.IGNORECASE)), None)


def _evident_order(
    readings: dict[str, Floats], dates: Stamps, is_dotted: bool, many_a_day: bool, findings: Findings
) -> str | None:
    impossible = {name: np.isnan(days) for name, days in readings.items()}
    only_day = impossible["month first"] & ~impossible["day first"]
    only_month = impossible["day first"] & ~impossible["month first"]
    fewest = min(each.sum() for each in impossible.values())
    possible = [name for name in readings if impossible[name].sum() == fewest]
    if only_day.any() and only_month.any() and possible != ["year first"]:
        examples = " and ".join(_written(dates[each][0].tolist()) for each in (only_day, only_month))
        raise InputError(f"mixes dates with the day first and the month first: {examples}. Write them all one way.")
    if len(possible) > 1 and many_a_day:
        # A log that runs through midnight goes on to the next day, and not to the next month.
        gaps = {name: np.diff(np.unique(readings[name][~impossible[name]])).max(initial=0) for name in possible}
        unbroken = [name for name in possible if gaps[name] == 1]
        if len(unbroken) == 1 and all(gaps[name] >= _MONTH_D for name in possible if name not in unbroken):
            findings.note(f"Dates are taken as {unbroken[0]}, since only then do the days follow one another.")
            return unbroken[0]
    if len(possible) > 1 and "year first" in possible:
        possible.remove("year first")
        findings.note("Two-digit years are taken to stand last. If they stand first, set `year_first`.")
    if len(possible) == 1 or is_dotted or np.array_equal(readings[possible[0]], readings[possible[1]], equal_nan=True):
        return possible[0]
    example = _written(dates[(dates[:, 0] != dates[:, 1]).argmax()].tolist())
    problem = f"the date {example} could have the day or the month first"
    if len(np.unique(dates, axis=0)) > 1:
        raise InputError(f"{problem}. Set `day_first` to true or false.")
    findings.note(f"The start is not known, since {problem}. Times within the day are right. Set `day_first`.")
    return None


def _written(date: list[int]) -> str:
    return "/".join(f"{part:02}" for part in date)
