// Numbers, times and names as the console shows them.

const SPELLINGS = { "%": "pct", "°c": "c", "°": "deg", "³": "3", "²": "2", "/": " per " };

/** Three or four digits, with thin spaces between thousands. */
export function figure(value) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  if (size < 0.00005) return "0";
  const decimals = size >= 200 ? 0 : size >= 10 ? 1 : size >= 1 ? 2 : size >= 0.01 ? 3 : 4;
  const text = size.toFixed(decimals);
  return (value < 0 ? "−" : "") + (size >= 10_000 ? text.replace(/\B(?=(\d{3})+$)/g, "\u202f") : text);
}

export const plusMinus = (band) => `±${band < 0.00005 ? 0 : Number(band.toPrecision(2))}`;

/** A value for an input box, where it must parse again. */
export const editable = (value) =>
  String(Number(value.toPrecision(Math.abs(value) >= 10_000 ? Math.floor(Math.log10(Math.abs(value))) + 1 : 4)));

/** A number as people type it, with a decimal point or comma. NaN if it is none. */
export function typedNumber(text) {
  const plain = text.replace(/\s/g, "").replace("−", "-");
  // 1,500 is either a decimal comma or thousands, and a wrong guess would be off by a thousand.
  if (!plain || /^[-+]?[1-9]\d{0,2},\d{3}$/.test(plain)) return NaN;
  const value = Number(plain.replace(",", "."));
  return Number.isFinite(value) ? value : NaN;
}

export function clock(seconds, withSeconds = true) {
  const whole = Math.floor(seconds);
  const two = (count) => String(count).padStart(2, "0");
  const days = Math.floor(whole / 86400);
  const time = `${Math.floor(whole / 3600) % 24}:${two(Math.floor(whole / 60) % 60)}`;
  return (days ? `${days} d ` : "") + time + (withSeconds ? `:${two(whole % 60)}` : "");
}

export function span(seconds) {
  if (seconds && seconds % 3600 === 0) return `${seconds / 3600} h`;
  return seconds && seconds % 60 === 0 ? `${seconds / 60} min` : `${seconds} s`;
}

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** "bowl1_temp" as "Bowl 1 temp". */
export function words(name) {
  return capital(name.replace(/([a-z])(\d)/g, "$1 $2").replaceAll("_", " ")).replace(/\bph\b/, "pH");
}

/** The name of a tag or a KPI, without the unit of measure that is shown beside its value, and the site's own. */
export function label(name, declaration) {
  const { unit, site_name: siteName } = declaration.native ?? declaration;
  const spelled = unit
    .toLowerCase()
    .replace(/%|°c|°|³|²|\//g, (symbol) => SPELLINGS[symbol])
    .split(/\W+/);
  const parts = name.split("_");
  while (parts.length > 1 && unit !== "pH" && spelled.includes(parts.at(-1))) parts.pop();
  return words(parts.join("_")) + (siteName ? ` (${siteName})` : "");
}

/** A controller's name without the path of its file. */
export const controllerName = (name) => name.split(":").at(-1);
