import { card, h, live, refresh } from "../../../static/js/dom.js";
import { answered, pagedList } from "../parts/common.js";
import { runTable, steadyRuns } from "../parts/runs.js";

export default function runsPage() {
  const { watched, search, pager } = pagedList("runs");
  /** The two runs that were ticked last. */
  let chosen = [];

  function tick(run) {
    const onchange = ({ target }) => {
      chosen = [...chosen.filter((name) => name !== run.name), ...(target.checked ? [run.name] : [])].slice(-2);
      refresh();
    };
    const box = live(h("input", { type: "checkbox", onchange, "data-key": run.name }), (element) => {
      element.checked = chosen.includes(run.name);
    });
    return h("label.tick", box, run.name);
  }

  const compare = () => {
    location.hash = `#/compare?${new URLSearchParams({ a: chosen[0], b: chosen[1] })}`;
  };
  const tools = h(
    "div.tool-bar",
    h("div.leading", search),
    live(h("span.quiet"), () => ({ text: ["Tick two runs", `A: ${chosen[0]}. Tick another`, ""][chosen.length] })),
    live(h("button.primary", { onclick: compare }, "Compare"), () => ({ disabled: chosen.length < 2 })),
  );
  const list = ({ runs }) => (runs.length ? runTable(watched, tick) : h("p.empty", "No run was found."));
  return h(
    "div.lists",
    card("Runs of this folder, last written first", tools, answered(watched, list, steadyRuns), pager),
  );
}
