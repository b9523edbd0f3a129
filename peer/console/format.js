// How values, and links to them, look in every view.
import { sensorPath, target } from "./api.js";
import { badge, code, h } from "./dom.js";

/** @param {number} value */
export const count = (value) => value.toLocaleString("en");

/** @param {number} value @param {string} noun */
export const countOf = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

/** In the browser's zone, as 2026-01-05 10:00:00. @param {string | number} time */
export const localTime = (time) => new Date(time).toLocaleString("sv");

/** @param {string} time */
export const moment = (time) => h("time", { dateTime: time, title: time }, localTime(time));

/** @param {string | null} time */
export function ago(time) {
  if (time === null) return "never";
  const seconds = Math.max(0, (Date.now() - Date.parse(time)) / 1000);
  /** @type {[number, string][]} */
  const units = [[86_400, "d"], [3_600, "h"], [60, "min"], [1, "s"]];
  const unit = units.find(([size]) => seconds >= 2 * size);
  const text = unit ? `${Math.floor(seconds / unit[0])} ${unit[1]} ago` : "just now";
  return h("time", { dateTime: time, title: localTime(time) }, text);
}

/** @param {import("./api.js").Sensor} sensor */
export function loss({ missing, readings }) {
  if (readings === 0) return "–";
  const percent = (100 * missing) / (missing + readings);
  if (missing === 0) return "0%";
  return percent < 0.1 ? "<0.1%" : `${percent.toFixed(1)}%`;
}

/** @param {import("./api.js").Sensor} sensor */
export function state({ revoked, keys_left: left, length }) {
  if (revoked) return badge("revoked", "bad");
  if (left === 0) return badge("spent", "bad");
  return left < length / 10 ? badge("low on keys", "warn") : badge("active", "good");
}

/** @param {string} name of a status */
export const toneOf = (name) => ({ confirmed: "good", disputed: "warn", unproven: "warn", forged: "bad" })[name];

/** @param {import("./api.js").Reading} reading */
export const status = ({ status: name, late }) => h("span", {}, badge(name, toneOf(name)), late && badge("late"));

/** @param {string} c */
const hex = (c) => (c.codePointAt(0) ?? 0).toString(16).padStart(2, "0");

/** Characters that would not show, or would reorder the rest, appear as their codes. @param {string} text */
export const visible = (text) => text.replace(/[\p{Cc}\p{Cf}]/gu, (c) => `\\u{${hex(c)}}`);

/** @param {import("./api.js").Reading} reading */
export function payload({ text, encrypted, payload: base64 }) {
  if (encrypted) return badge("encrypted");
  if (text === undefined) return code([...atob(base64)].map(hex).join(" "));
  return code(visible(text));
}

/** Short enough to take in at a glance. @param {number} value */
export const quantity = (value) => String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));

/** Without a unit that it ends in. @param {string} name @param {string} [unit] */
export const bareName = (name, unit) =>
  visible([`(${unit})`, `[${unit}]`].some((end) => name.endsWith(end))
    ? name.slice(0, -(unit ?? "").length - 2).trim()
    : name);

/**
 * Each field's name, and its value with its unit.
 * @param {import("./api.js").Reading} reading
 * @returns {[string, string][]}
 */
export const values = ({ fields = {}, units = {} }) =>
  Object.entries(fields).map(([name, value]) => {
    const unit = Object.hasOwn(units, name) ? units[name] : undefined;
    const text = typeof value === "number" ? quantity(value) : String(value);
    return [bareName(name, unit), visible(unit ? `${text}\u00a0${unit}` : text)];
  });

/** @param {string} group @param {string} name */
export const sensorLink = (group, name) =>
  h("a", { href: `#/sensors/${encodeURIComponent(`${group}/${name}`)}` }, name);

/** @param {number} height */
export const blockLink = (height) => h("a", { href: `#/blocks/${height}` }, count(height));

/** @param {string} name with its group @param {number} index @param {number} [nth] */
export const receiptLink = (name, index, nth) =>
  h("a", { href: target(`${sensorPath(name)}/receipt`, { index, nth }) }, "Receipt");

/** @param {import("./api.js").Sensor} sensor */
export function kind(sensor) {
  if (sensor.keyed) return "keyed";
  return sensor.sealed ? "sealed" : "plain";
}
