import { card, h } from "../../../static/js/dom.js";

export default function homePage() {
  return h("div.column", card("Live twins", h("p.empty", "No twin is live.")));
}
