// The trainee's page. It waits for a drill, goes to its console, and lists the results.

import { get } from "../../../static/js/api.js";
import { card, h, live, rebuilt, refresh } from "../../../static/js/dom.js";
import { attemptTable, joinAddress, verdict } from "../class/parts.js";
import { command, server, watch } from "../server.js";

const AT_THE_CONSOLE = ["briefing", "running", "frozen", "ending"];

export default function trainingPage() {
  const { role } = server.description;
  if (!role.person) return card("No name", h("p", "Trainees join at ", h("a", { href: joinAddress() }, joinAddress())));
  const watched = watch("training");
  const place = () => watched.answer?.place;
  let attempts = null;
  let [listedFor, hasLeft, byName] = [null, false, false];
  const page = h(
    "div.column.class-page.training",
    rebuilt(
      h("section.card.place", { "aria-live": "polite" }),
      () => watched.answer,
      () => watched.answer && standing(watched.answer),
    ),
    card(
      "Your results",
      rebuilt(
        h("div"),
        () => attempts,
        () => attempts && attemptTable(attempts, false),
      ),
    ),
  );
  return live(page, () => {
    byName ||= watched.answer?.by_name;
    const dismissed = byName && (watched.problem || server.lost?.status === 401);
    const drill = AT_THE_CONSOLE.includes(place()?.state) && !server.lost;
    if (!hasLeft && (dismissed || drill)) {
      hasLeft = true;
      location.replace(dismissed ? joinAddress() : `seats/${place().seat}/#/drill`);
    }
    const now = JSON.stringify([place()?.state, place()?.result]);
    if (now === listedFor || server.lost) return;
    listedFor = now;
    get("training/attempts").then(
      (answer) => {
        ({ attempts } = answer);
        refresh();
      },
      () => {
        listedFor = null;
      },
    );
  });
}

function standing({ place, by_name: byName }) {
  if (!place)
    return [
      h("h2", "You have no seat"),
      h("p", "Take one, and the instructor can give you a drill."),
      h("div.buttons", h("button.primary", { onclick: () => command("training/join") }, "Join the class")),
    ];
  const leave = async () => (await command("training/leave")) && byName && location.replace(joinAddress());
  const waiting = "Keep this page open. It moves on by itself when the instructor gives you a drill.";
  const [heading, text] = {
    waiting: [`You are in, ${place.name}`, waiting],
    ended: [place.title, waiting],
    failed: [place.title, "The drill has stopped with a fault, which is not yours. Tell the instructor."],
  }[place.state] ?? [place.title, "Your drill is opening. The first start of a plant can take a minute."];
  return [
    h("h2", heading),
    place.result && h("p", verdict(place.result)),
    h("p", text),
    h(
      "div.tool-bar",
      place.console && h("a", { href: `seats/${place.seat}/#/drill` }, "Back to the console"),
      h("button", { onclick: leave }, "Leave the class"),
    ),
  ];
}
