import { h, live, refresh, set } from "../../static/js/dom.js";
import { capital } from "../../static/js/format.js";
import { icon } from "../../static/js/parts/icons.js";
import { applyTheme, switchTheme } from "../../static/js/shell/theme.js";
import { follow, forgetWatches, server } from "./server.js";

const main = h("main", { tabindex: -1 });
const title = h("h1");

/** The page that the address names, and what follows its name: `#/runs?a=b`. */
function currentPage() {
  const [path, query] = location.hash.split("?");
  const { pages } = server.description;
  return [pages.find((page) => `#/${page.name}` === path) ?? pages[0], new URLSearchParams(query)];
}

async function showPage() {
  if (!server.description) return;
  const [page, query] = currentPage();
  const { hash } = location;
  if (!page) return main.replaceChildren(h("p.empty", "This server has nothing for your role."));
  const { default: build } = await import(`./pages/${page.name}.js`);
  if (hash !== location.hash) return;
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  forgetWatches();
  title.textContent = page.title;
  document.title = `${page.title} · ${server.description.name} · Plant Twin`;
  main.replaceChildren(build(query));
  main.scrollTop = 0;
  refresh();
}

function navigation() {
  const { name, pages, role } = server.description;
  const signOut = h("a", { href: "sign-out" }, "Sign out");
  const link = (page) =>
    live(h("a", { href: `#/${page.name}` }, icon(page.icon), h("span.name", page.title)), () => ({
      "aria-current": currentPage()[0].name === page.name ? "page" : null,
    }));
  return h(
    "nav.navigation",
    { "aria-label": "Pages" },
    h(
      "div.brand",
      h("img", { src: "static/icon.svg", alt: "" }),
      h("div", h("strong", "Plant Twin"), h("span", { title: name }, name)),
    ),
    h(
      "ul",
      pages.map((page) => h("li", link(page))),
    ),
    h("p.role", role.person ? [`${role.person}, ${role.name}`, role.signed_in && signOut] : capital(role.name)),
  );
}

function showShell() {
  const skip = h("button.skip", { onclick: () => main.focus() }, "Skip to the page");
  const theme = { onclick: switchTheme, title: "Light or dark", "aria-label": "Light or dark" };
  const top = h("header.top-bar.home-bar", title, h("div.tools", h("button.tool", theme, icon("theme"))));
  document.getElementById("console").replaceChildren(skip, navigation(), top, main);
  return showPage();
}

function showConnection() {
  const { lost } = server;
  const text =
    lost?.status === 401
      ? "You are no longer signed in. Load the page again."
      : "Connection to the server lost. What is shown may be old. Trying again…";
  set(document.getElementById("connection"), { hidden: !lost, text: lost ? text : "" });
  set(document.body, { "data-lost": Boolean(lost) });
}

applyTheme();
addEventListener("hashchange", showPage);
follow(showShell, showConnection);
