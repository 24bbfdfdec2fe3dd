import { h, live, rebuilt } from "../dom.js";
import { capital } from "../format.js";
import { priorityMark } from "../parts/alarm_parts.js";
import { openDialog } from "../parts/dialog.js";
import { icon } from "../parts/icons.js";
import { plant } from "../plant.js";
import { standingAlarms } from "../reading.js";
import { currentPage, pages } from "./pages.js";

export function navigation() {
  const { home, name, role, person, signed_in: signedIn } = plant.description;
  const all = pages();
  const groups = [...new Set(all.map((page) => page.group))];
  const brand = h(
    "div.brand",
    h("img", { src: "static/icon.svg", alt: "" }),
    h("div", h("strong", "Plant Twin"), h("span", { title: name }, name)),
  );
  const links = groups.map((group) => h("ul", all.filter((page) => page.group === group).map(link)));
  return h(
    "nav.navigation",
    { "aria-label": "Pages" },
    brand,
    home && h("ul", h("li", h("a", { href: home }, icon("home"), h("span.name", "Home")))),
    links,
    health(),
    person
      ? h(
          "p.role.signed-in",
          h("span", h("bdi", person), `, ${role.name}`),
          signedIn && h("a", { href: "sign-out" }, "Sign out"),
        )
      : h("p.role", `${capital(role.name)}'s console`),
  );
}

function link(page) {
  const worst = () => (page.unit ? standingAlarms(page.unit)[0] : undefined);
  const count = () => (page.path === "#/alarms" ? standingAlarms().length : 0);
  const manual = () => Boolean(page.unit) && plant.state.units[page.unit].mode === "manual";
  const marks = rebuilt(
    h("span.marks"),
    () => [worst()?.priority, worst()?.state, count(), manual()],
    () => [
      manual() && h("span.chip.manual", "MAN"),
      worst() && priorityMark(worst()),
      count() > 0 && h("span.chip", count()),
    ],
  );
  const anchor = h("a", { href: page.path }, icon(page.icon), h("span.name", page.title), marks);
  return h(
    "li",
    live(anchor, () => ({ "aria-current": currentPage().path === page.path ? "page" : null })),
  );
}

const verdict = (ok) => (ok === null ? "off" : ok ? "ok" : "fault");

function health() {
  const parts = () => plant.state.health;
  const line = ({ name, ok }) => h("span", { "data-health": verdict(ok) }, h("i"), name, h("b", verdict(ok)));
  const detail = ({ name, ok, message }) => [h("dt", `${name}: ${verdict(ok)}`), h("dd", message)];
  const explain = () =>
    openDialog(
      "Health",
      rebuilt(h("dl.facts"), parts, () => parts().map(detail)),
    );
  return rebuilt(h("button.health", { onclick: explain, title: "Health in detail" }), parts, () => parts().map(line));
}
