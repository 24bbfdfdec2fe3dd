"""How soon a week's trend is drawn in Chromium, beside a running twin: `python benchmarks/soak.py week`."""

import statistics
import time
from pathlib import Path

import twin
from rig.browser import chromium, go, press, visit
from rig.servers import free_port, twin_process, wait_for
from twin.adapters.reports.shift import shift_report
from twin.adapters.runs.run import Run, RunOptions

WEEK_S, ROUNDS, LIMIT_S = 7 * 86_400, 3, 1.0
SITE = {
    "zone": "Australia/Adelaide",
    "start": "2026-03-30 06:00",
    "shifts": {"day": "06:00", "evening": "14:00", "night": "22:00"},
}
PAGES = ("Scour", "Rinser", "Mill", "Washer", "Utilities", "Trends")
# From the click until the frame after the week's history has come, which is the one that shows it.
_OPEN_A_WEEK = """() => new Promise((resolve) => {
  const began = performance.now();
  const isWeek = ({ name }) => {
    const asked = new URL(name).searchParams;
    return asked.get("end_s") - asked.get("start_s") >= 7 * 86400;
  };
  const afterFrames = (count) =>
    count ? requestAnimationFrame(() => afterFrames(count - 1)) : resolve((performance.now() - began) / 1000);
  new PerformanceObserver((found) => found.getEntries().some(isWeek) && afterFrames(3)).observe({ type: "resource" });
  [...document.querySelectorAll("button")].find((button) => button.textContent === "7 d").click();
})"""
# The share of the first chart's columns that hold one of its lines, which are its only opaque colours.
_DRAWN = """() => {
  const canvas = document.querySelector(".plot canvas"), { width, height } = canvas, columns = new Set();
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  for (let at = 0; at < data.length; at += 4) {
    const colour = data.slice(at, at + 3);
    if (data[at + 3] > 200 && Math.max(...colour) - Math.min(...colour) > 40) columns.add((at / 4) % width);
  }
  return columns.size / width;
}"""


def week(folder: Path) -> str:
    record_a_week(folder)
    return measure(folder)


def record_a_week(folder: Path) -> None:
    """As a live twin would have, but with the controllers in-process."""
    scenario = twin.load_scenario({"extends": "plant", "site": SITE})
    with Run(scenario, 0, RunOptions(out=folder, report=False), live=True) as run:
        while run.plant.time_ms < WEEK_S * 1000:
            run.advance(WEEK_S * 1000)
        run.save()


def measure(folder: Path) -> str:
    port, took_s = free_port(), []
    options = "--resume", folder, "--speed", 1, "--no-browser", "--port", port, "--broker-port", free_port()
    with twin_process("up", *options) as live, chromium() as browser:
        live.wait_for_output("Record")
        wait_for(lambda: len(list(folder.glob("reports/*.html"))) >= 20, "the week's shift reports")
        with visit(browser, f"http://127.0.0.1:{port}") as page:
            for name in PAGES * ROUNDS:
                go(page, name)
                press(page, "10 min")
                page.wait_for_timeout(500)
                took_s.append(page.evaluate(_OPEN_A_WEEK))
                assert page.evaluate(_DRAWN) > 0.7, f"The week of {name} was not drawn."
        began = time.process_time()
        shift_report(folder, "last").to_html()
        report_s = time.process_time() - began
    size_mb = sum(path.stat().st_size for path in folder.glob("run.db*")) / 1e6
    verdict = "within" if max(took_s) < LIMIT_S else "NOT WITHIN"
    return (
        f"A week's trend from a record of {size_mb:.0f} MB, {len(took_s)} times on {len(PAGES)} pages: drawn after "
        f"{statistics.median(took_s):.2f} s at the median and {max(took_s):.2f} s at most, which is {verdict} "
        f"{LIMIT_S:g} s. A shift report took {report_s:.2f} s of CPU time."
    )
