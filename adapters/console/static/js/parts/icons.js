import { s } from "../dom.js";

const PATHS = {
  home: "M3 9.5L10 3l7 6.5M5 8v9h10V8",
  overview: "M3 3h6v6H3zM11 3h6v6h-6zM3 11h6v6H3zM11 11h6v6h-6z",
  unit: "M5 4v9a4 4 0 0 0 4 4h2a4 4 0 0 0 4-4V4M5 9.5h10",
  scourUnit: "M2.5 5v7l3.5 4 3.5-4V5M10.5 5v7l3.5 4 3.5-4V5M2.5 8.5h15",
  rinserUnit:
    "M1.5 5h2a2 2 0 0 1 2 2v7a1.7 1.7 0 0 0 3.3 0V6a1.2 1.2 0 0 1 2.4 0v8a1.7 1.7 0 0 0 3.3 0V7a2 2 0 0 1 2-2h2",
  millUnit: "M10 2.5a3.3 3.3 0 1 0 .01 0M5.5 10.5a3.3 3.3 0 1 0 .01 0M14.5 10.5a3.3 3.3 0 1 0 .01 0",
  washerUnit: "M4 3h12v14H4zM10 7.5a3.3 3.3 0 1 0 .01 0M6.5 5.5h.5",
  utilitiesUnit: "M10 2.5c3 4 5.2 6.6 5.2 9.6a5.2 5.2 0 0 1-10.4 0c0-3 2.2-5.6 5.2-9.6z",
  bell: "M4 14h12l-1.5-2.5V8a4.5 4.5 0 0 0-9 0v3.5zM8.5 17h3",
  trend: "M3 3v14h14M6 12l3-4 3 3 5-6",
  list: "M7 5h10M7 10h10M7 15h10M3 5h.5M3 10h.5M3 15h.5",
  note: "M4 16l.8-3.4 8.7-8.7 2.6 2.6-8.7 8.7zM11.8 5.6l2.6 2.6",
  report: "M5 2.5h7l3 3v12H5zM7.5 9h5M7.5 12h5M7.5 15h3",
  bars: "M5 17v-6M10 17V4M15 17V8",
  plug: "M7 3v4M13 3v4M5 7h10v2a5 5 0 0 1-10 0zM10 14v3",
  sliders: "M3 6h8M15 6h2M3 14h2M9 14h8M11 4h4v4h-4zM5 12h4v4H5z",
  people: "M7.5 4a2.7 2.7 0 1 0 .01 0M2.5 16.5a5 5 0 0 1 10 0M13 4.2a2.7 2.7 0 0 1 0 5M14.5 11.9a5 5 0 0 1 3 4.6",
  flag: "M5 17V3M5 4h10l-2 3.5 2 3.5H5",
  play: "M6 4l10 6-10 6z",
  pause: "M7 4v12M13 4v12",
  sound: "M3 8v4h3l4 4V4L6 8zM13 7.5a4 4 0 0 1 0 5M15.5 5a7.5 7.5 0 0 1 0 10",
  muted: "M3 8v4h3l4 4V4L6 8zM13 8l4 4M17 8l-4 4",
  theme: "M16.5 11.5A7 7 0 1 1 8.5 3.5a5.7 5.7 0 0 0 8 8z",
  help: "M10 2.5a7.5 7.5 0 1 0 .01 0M7.8 8a2.2 2.2 0 1 1 3.2 2c-.7.4-1 .8-1 1.5M10 14v.1",
  tick: "M4 10.5l4 4 8-9",
  close: "M5 5l10 10M15 5L5 15",
  earlier: "M12 5l-5 5 5 5",
  later: "M8 5l5 5-5 5",
  plus: "M10 5v10M5 10h10",
  minus: "M5 10h10",
};

export const icon = (name) =>
  s("svg.icon", { viewBox: "0 0 20 20", "aria-hidden": true }, s("path", { d: PATHS[name] ?? PATHS.unit }));
