import json

from twin.adapters.notify.outbox import Outbox
from twin.adapters.notify.wording import message
from twin.scenario.notify import NotifyRule

EPOCH = 1_800_000_000


def alarm(name, first_s, priority="high", **more):
    own = {"id": name, "unit": "vat", "title": name, "side": "high", "action": "Look.", "first_out": False}
    return own | {"first_s": first_s, "since_s": first_s, "priority": priority, "active": True} | more


def outbox(**rule):
    return Outbox([NotifyRule(to="on-call", **rule)])


def sent(box, standing, start_s=0, end_s=3000, problem=None):
    """The time and the alarms of each message, at real time. `standing` is a list, or gives one for a time."""
    messages = []
    for time_s in range(start_s, end_s):
        alarms = standing(time_s) if callable(standing) else [each for each in standing if each["first_s"] <= time_s]
        if news := box.due(alarms, time_s, EPOCH + time_s):
            messages.append((time_s, [each["id"] for each in news.alarms] + ["back"] * news.return_count))
            box.failed(news, problem, EPOCH + time_s) if problem else box.delivered(news, EPOCH + time_s)
    return messages


def test_an_alarm_is_sent_once_if_it_is_urgent_enough_and_still_unacknowledged():
    alarms = [alarm("high", 10), alarm("medium", 0, "medium")]
    assert sent(outbox(after="5 min"), alarms) == [(315, ["high"])]
    assert sent(outbox(after="5 min"), lambda time_s: alarms if time_s < 300 else []) == []


def test_one_recipient_may_have_a_rule_for_each_priority():
    box = Outbox([NotifyRule(to="a"), NotifyRule(to="a", priority="low", after="20 min")])
    assert sent(box, [alarm("high", 0), alarm("low", 100, "low")]) == [(5, ["high"]), (1305, ["low"])]


def test_a_flood_gives_one_message():
    flood = [alarm(f"a{count}", 4 * count) for count in range(60)]
    assert [(time_s, len(names)) for time_s, names in sent(outbox(after="5 min"), flood)] == [(305, 60)]
    assert [len(names) for _, names in sent(outbox(), flood[:7])] == [7]
    # One that outlasts the first message is summed up ten minutes later.
    assert [(time_s, len(names)) for time_s, names in sent(outbox(), flood)] == [(30, 8), (635, 52)]


def test_what_is_more_urgent_or_a_lost_feed_does_not_wait_behind_a_flood():
    alarms = [alarm("low", 0, "low"), alarm("high", 60), alarm("feed", 120, "medium", side="feed")]
    assert sent(outbox(priority="low"), alarms) == [(5, ["low"]), (65, ["high"]), (125, ["feed"])]
    assert sent(outbox(), alarms) == [(65, ["high"]), (125, ["feed"])]


def test_a_chattering_alarm_is_sent_once_an_hour_and_at_once_after_an_acknowledgement():
    chatter = sent(outbox(after=60), lambda time_s: [alarm("a", 0, since_s=time_s // 20 * 20)], end_s=7200)
    assert [time_s for time_s, _ in chatter] == [65, 3670]
    assert [time_s for time_s, _ in sent(outbox(), lambda time_s: [alarm("a", 100 * (time_s >= 100))])] == [5, 105]


def test_a_failure_is_retried_ever_more_slowly_and_given_up_after_a_day():
    box = outbox()
    times = [time_s for time_s, _ in sent(box, [alarm("a", 0)], end_s=90_000, problem="down")]
    assert times[:10] == [5, 10, 20, 40, 80, 160, 320, 640, 1280, 2180]
    assert 86_400 < times[-1] < 87_400
    assert (box.memory.problem, box.retry_at) == ("down", None)


def test_a_restart_loses_nothing_that_waits_and_repeats_nothing_that_went():
    def restarted(box):
        return Outbox([NotifyRule(to="on-call")], json.loads(json.dumps(box.saved())))

    box, alarms = outbox(), [alarm("a", 0)]
    box.came_back(0, 99)
    sent(box, alarms, 0, 20, "down")
    box = restarted(box)
    assert sent(box, alarms, 20, 100) == [(25, ["a", "back"])]
    assert sent(restarted(box), alarms, 100) == []


def test_a_twin_that_keeps_crashing_gives_one_message_in_ten_minutes():
    box, messages = outbox(), []
    for start_s in range(0, 1300, 50):
        box.came_back(start_s, 3)
        messages += sent(box, [], start_s, start_s + 50)
    assert [(time_s, len(names)) for time_s, names in messages] == [(5, 1), (610, 12), (1215, 12)]


def test_a_wall_clock_that_is_set_back_holds_nothing_up():
    box = outbox()
    sent(box, [alarm("a", 5000)], 5000, 5010)
    assert sent(box, [alarm("b", 0)], 0, 10) == [(5, ["b"])]


def test_a_long_message_is_cut_short_and_leads_with_the_first_out():
    box, alarms = outbox(), [alarm(f"a{count}", 0, first_out=count == 40, active=count != 40) for count in range(50)]
    box.came_back(0, 7500)
    box.due(alarms, 0, EPOCH)
    title, body = message("[Line](x)\r\n2", box.due(alarms, 9, EPOCH + 9), lambda _: "noon", "one")
    assert title == "Line (x) 2: 50 unacknowledged alarms, the twin is back after 2 h 5 min"
    lines = body.split("\n\n")
    assert lines[1] == "High priority, vat: a40, since noon. It was first out. It is back to normal."
    assert (len(lines), lines[-2]) == (13, "And 40 more. See the console.")
