import { refresh } from "../dom.js";
import { prefer, preference } from "../preferences.js";

const theme = () => preference("theme", matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");

export function applyTheme() {
  document.documentElement.dataset.theme = theme();
}

export function switchTheme() {
  prefer("theme", theme() === "dark" ? "light" : "dark");
  applyTheme();
  refresh();
}
