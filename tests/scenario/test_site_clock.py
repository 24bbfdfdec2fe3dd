import random
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from twin.adapters.store.time_of_day import set_by_wall
from twin.adapters.store.wall_clock import ClockMark, WallClock
from twin.scenario.site import Site
from twin.scenario.site_clock import ClockSetting

SHIFTS = {"day": "06:00", "evening": "14:00", "night": "22:00"}
H = 3600


def test_the_repeated_hour_says_which_it_is_and_a_night_has_nine_or_seven_hours():
    autumn = Site(zone="Australia/Adelaide", start="2026-04-04 22:00", shifts=SHIFTS).clock
    assert [autumn.written(hours * H, "%H:%M") for hours in (3.5, 4.5, 5.5, 6.5)] == [
        "01:30",
        "02:30 UTC+10:30",
        "02:30 UTC+09:30",
        "03:30",
    ]
    assert autumn.shift(5 * H) == ("night", 0, 9 * H) and list(autumn.changes(24 * H)) == [0, 4 * H, 5 * H, 6 * H]
    spring = Site(zone="America/St_Johns", start="2026-03-07 22:00", shifts=SHIFTS).clock
    assert [spring.iso(4 * H - 1), spring.iso(4 * H)] == ["2026-03-08T01:59:59-03:30", "2026-03-08T03:00:00-02:30"]
    assert spring.shift(H) == ("night", 0, 7 * H) and list(spring.changes(24 * H)) == [0, 4 * H]


def set_clock(marks, *spans):
    clock = Site(start="2026-06-15 06:00", shifts=SHIFTS).clock
    zero_s = clock.start.timestamp()
    wall = WallClock([ClockMark(time_s * 1000, int(zero_s + wall_s) * 10**9, speed) for time_s, wall_s, speed in marks])
    return set_by_wall(clock, wall, spans)


def test_the_clock_is_the_wall_clock_while_a_live_feed_is_in_use_and_else_follows_plant_time():
    # Ten hours at speed 10, two with the feed, and then at speed 10 again.
    clock = set_clock([(0, 0, 10), (10 * H, H, 1), (12 * H, 3 * H, 10)], (10 * H, 12 * H))
    shown = [clock.written(hours * H, "%H:%M") for hours in (9, 10, 11, 13)]
    assert shown == ["15:00", "07:00", "08:00", "10:00"]
    assert [clock.setting(hours * H).real for hours in (9, 11, 13)] == [False, True, False]
    assert clock.shift(9 * H) == ("evening", 8 * H, 10 * H) and clock.shift(11 * H) == ("day", 10 * H, 17 * H)
    assert clock.time_s(datetime(2026, 6, 15, 8)) == 11 * H and clock.time_s(datetime(2026, 6, 15, 6, 30)) == H / 2


def test_a_lag_that_is_made_up_does_not_turn_the_clock_back_but_an_outage_that_is_not_moves_it_on():
    marks = [(0, 0, 1), (100, 104, 1), (101, 108, 1), (109, 109, 1), (200, 200 + 9 * H, 1)]
    clock = set_clock(marks, (0, float("inf")))
    assert [each.time_s for each in clock.settings] == [0, 200]
    assert clock.shift(0) == ("day", 0, 200) and clock.shift(200) == ("evening", 200, 7 * H)


@pytest.mark.parametrize("seed", range(20))
def test_shifts_cover_every_plant_time_once_however_the_clock_was_set(seed):
    chance = random.Random(seed)
    clock = Site(zone="Europe/Berlin", start="2026-10-24 05:00", shifts=SHIFTS).clock
    settings = [clock.setting(0)]
    for time_s in sorted(chance.sample(range(1, 48 * H), 6)):
        jump_s = chance.choice((-1, 1)) * chance.choice((2.5, 50, 900, 11 * H))
        settings.append(ClockSetting(time_s, settings[-1].offset_s + jump_s, real=True))
    clock, time_s = replace(clock, settings=tuple(settings)), 0
    while time_s < 48 * H:
        shift = clock.shift(time_s)
        assert max(shift.start_s, 0) == time_s < shift.end_s and clock.shift(shift.end_s - 0.001) == shift
        assert clock.at(time_s).astimezone(UTC).timestamp() >= clock.rostered(time_s)[1]
        time_s = shift.end_s
