import { h, set } from "./dom.js";
import { follow, plant } from "./plant.js";
import { alarmBanner } from "./shell/banner.js";
import { followTheClass } from "./shell/class_seat.js";
import { drillBar } from "./shell/drill_bar.js";
import { listenForKeys } from "./shell/keys.js";
import { navigation } from "./shell/navigation.js";
import { currentPage } from "./shell/pages.js";
import { replayBar } from "./shell/replay_bar.js";
import { applyTheme } from "./shell/theme.js";
import { topBar } from "./shell/top_bar.js";
import { when } from "./time_of_day.js";

const main = h("main", { tabindex: -1 });

function showPage() {
  if (!plant.description) return;
  const page = currentPage();
  document.title = `${page.title} · ${plant.description.name} · Plant Twin`;
  main.replaceChildren(page.build());
  main.scrollTop = 0;
}

function showConsole() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  const strips = plant.description.replay ? [replayBar()] : plant.state.drill ? [drillBar()] : [];
  const skip = h("button.skip", { onclick: () => main.focus() }, "Skip to the page");
  document.getElementById("console").replaceChildren(skip, navigation(), topBar(), alarmBanner(), ...strips, main);
  showPage();
}

function showConnection() {
  const { lost, state } = plant;
  if (state?.drill?.in_class && followTheClass()) return;
  const since = state ? ` These values are from ${when(state.time_s, true)}.` : "";
  const signedOut = lost?.status === 401;
  const text = signedOut
    ? `Your sign-in or link is no longer valid.${since} `
    : `Connection to the twin lost.${since} Trying again…`;
  const notice = set(document.getElementById("connection"), { hidden: !lost });
  if (!lost) notice.replaceChildren();
  else if (notice.firstChild?.data !== text)
    notice.replaceChildren(text, signedOut ? h("a", { href: "./" }, "Sign in") : "");
  set(document.body, { "data-lost": Boolean(lost), "data-still": Boolean(lost || state.paused) });
}

applyTheme();
listenForKeys();
addEventListener("hashchange", showPage);
addEventListener("timeschange", showConsole);
follow(showConsole, showConnection);
