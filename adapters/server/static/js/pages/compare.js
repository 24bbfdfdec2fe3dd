// Two runs over each other. The address holds the choice, so that it can be sent to someone.

import { get } from "../../../static/js/api.js";
import { card, h, set, table } from "../../../static/js/dom.js";
import { clock, figure, words } from "../../../static/js/format.js";
import { field } from "../../../static/js/parts/dialog.js";
import { charts } from "../comparison/charts.js";
import { options } from "../parts/common.js";
import { isOpenable } from "../parts/runs.js";

const MOST_OFFERED = 200;

export default function comparePage(query) {
  const pair = { a: query.get("a") ?? "", b: query.get("b") ?? "" };
  const told = h("div.notices");
  const page = h("div.column.lists", card("Two runs", choosers(pair), told));
  if (!pair.a || !pair.b) {
    told.append(h("p.empty", "Choose two runs to lay over each other."));
    return page;
  }
  told.append(h("p.empty", "Loading…"));
  get("comparison", pair).then(
    (answer) => {
      told.replaceChildren(...answer.cautions.map((text) => h("p.notice", text)), differences(answer.differences));
      page.append(charts(pair, answer, query.get("tags")?.split(",").filter(Boolean)), kpisCard(answer));
    },
    (error) => told.replaceChildren(h("p.problem", error.message)),
  );
  return page;
}

function choosers(pair) {
  const selects = Object.keys(pair).map((side) => {
    const onchange = ({ target }) => {
      location.hash = `#/compare?${new URLSearchParams({ ...pair, [side]: target.value })}`;
    };
    return [side, h("select", { onchange }, options([pair[side]]))];
  });
  get("runs", { limit: MOST_OFFERED }).then(
    ({ runs }) => {
      const names = runs.filter(isOpenable).map((run) => run.name);
      for (const [side, select] of selects) select.append(...options(names.filter((name) => name !== pair[side])));
    },
    () => {}, // the page's own banner tells of a lost connection
  );
  return h(
    "div.choosers",
    selects.map(([side, select]) => field(`Run ${side.toUpperCase()}`, select)),
  );
}

function differences(lines) {
  if (!lines.length) return h("p.quiet", "Their scenarios are the same, but for name and length.");
  return h(
    "details",
    { open: lines.length <= 4 },
    h("summary", "Where their scenarios differ"),
    h(
      "ul.differences",
      lines.map((line) => h("li", line)),
    ),
  );
}

function kpisCard({ kpis, kpis_at_s: times, runs }) {
  if (!kpis.length) return card("KPIs", h("p.empty", "Neither run has recorded any yet."));
  const longer = runs[0].duration_s === runs[1].duration_s ? null : Number(runs[1].duration_s > runs[0].duration_s);
  const at = (side, seconds) => `${"AB"[side]}${seconds === null ? "" : ` at ${clock(seconds)}`}#`;
  const headings = ["KPI", at(0, times[0]), at(1, times[1]), "B − A#"];
  if (longer !== null) headings.push(at(longer, runs[longer].duration_s));
  const row = ({ name, description, unit, better, values, difference, at_end: ends }) => {
    const about = [words(name.split(".")[0]), unit, better && `${better} is better`].filter(Boolean).join(" · ");
    const signed = (difference > 0 && figure(difference) !== "0" ? "+" : "") + figure(difference);
    const figures = [...values.map(figure), signed, ...(longer === null ? [] : [figure(ends[longer])])];
    return h(
      "tr",
      h("td", description, h("small", about)),
      figures.map((text) => h("td.number", text)),
    );
  };
  return card("KPIs", set(table(headings, kpis.map(row)), { class: "compared-kpis" }));
}
