// The pages that this role has, in the order of the navigation.

import { words } from "../format.js";
import { alarmsPage } from "../pages/alarms.js";
import { drillPage } from "../pages/drill.js";
import { eventsPage } from "../pages/events.js";
import { instructorPage } from "../pages/instructor.js";
import { kpisPage } from "../pages/kpis.js";
import { overviewPage } from "../pages/overview.js";
import { reportsPage } from "../pages/reports.js";
import { sourcesPage } from "../pages/sources.js";
import { trendsPage } from "../pages/trends.js";
import { unitPage } from "../pages/unit.js";
import { instructs, may, plant, units } from "../plant.js";

export function pages() {
  const page = (group, icon, title, build) => ({ group, icon, title, build, path: `#/${title.toLowerCase()}` });
  const unit = ([name, { type }]) => ({
    ...page("Plant", `${type}Unit`, words(name), () => unitPage(name)),
    path: `#/unit/${name}`,
    unit: name,
  });
  return [
    page("Plant", "overview", "Overview", overviewPage),
    ...units().map(unit),
    page("Watch", "bell", "Alarms", alarmsPage),
    page("Watch", "trend", "Trends", trendsPage),
    page("Watch", "list", "Events", eventsPage),
    may("monitor") && page("Watch", "bars", "KPIs", kpisPage),
    may("monitor") && page("Watch", "report", "Reports", reportsPage),
    plant.state.drill && page("Direct", "flag", "Drill", drillPage),
    plant.state.feeds.length > 0 && page("Direct", "plug", "Sources", sourcesPage),
    instructs() && !plant.description.replay && page("Direct", "sliders", "Instructor", instructorPage),
  ].filter(Boolean);
}

export function currentPage() {
  const all = pages();
  const home = { instructor: "#/instructor", trainee: "#/drill" }[plant.description.role.name];
  return [location.hash, home].map((path) => all.find((page) => page.path === path)).find(Boolean) ?? all[0];
}
