// The answers of /series for the chosen fields: as a drawing, in words, and as CSV.
import { h, note } from "./dom.js";
import { bareName, count, countOf, localTime } from "./format.js";

/** @typedef {import("./api.js").Series} Series */

/** @param {{count: number}[]} steps */
const total = (steps) => steps.reduce((sum, step) => sum + step.count, 0);

/**
 * @param {Series[]} all
 * @param {{from?: number, to?: number, moves: boolean}} period
 * @returns {import("./plot.js").Drawing}
 */
export function drawingOf(all, period) {
  const lines = all.map(({ field, unit, points }, colour) => ({
    name: bareName(field, unit),
    unit,
    colour,
    points: points.map(({ time, mean, min, max }) => ({ x: Date.parse(time), y: mean, min, max })),
  })).filter(({ points }) => points.length > 0);
  const marks = all[0].unserved.map(({ time }) => Date.parse(time));
  const gaps = all[0].gaps.map(({ from, to }) => ({ from: Date.parse(from), to: Date.parse(to) }));
  const times = lines.length > 0 ? lines.flatMap(({ points }) => points.map(({ x }) => x)) : marks;
  const from = period.from ?? times.reduce((a, b) => Math.min(a, b), marks[0] ?? Infinity);
  const last = times.reduce((a, b) => Math.max(a, b), marks.at(-1) ?? from);
  const to = period.to ?? Math.max(last, period.moves ? Date.now() : last);
  return to > from ? { lines, marks, gaps, from, to } : { lines, marks, gaps, from: from - 1_000, to: from + 1_000 };
}

/** @param {number} step in milliseconds */
function stepText(step) {
  /** @type {[number, string][]} */
  const units = [[864e5, "day"], [36e5, "hour"], [6e4, "minute"], [1e3, "second"], [1, "millisecond"]];
  const [size, name] = units.find(([each]) => step % each === 0) ?? [1, "millisecond"];
  return countOf(step / size, name);
}

/** @param {Series} series of the first field */
export function captionOf({ points, unserved, step_ms: step, undecoded, problem, gap_count: gaps, gone, by_own_time }) {
  const [first, last] = [points[0], points[points.length - 1]];
  return note(
    points.length === 0 && "No values in this range. ",
    points.length > 0 && `${countOf(total(points), "value")} from ${localTime(first.time)} to ${localTime(last.time)}, `,
    points.length > 0 && (by_own_time ? "by the sensor's own time. " : "by when they were heard. "),
    total(points) > points.length && `The line is the mean of each ${stepText(step)}, and the band their range. `,
    gaps > 0 && h("span", { className: "warn" }, `${countOf(gaps, "gap")} shaded. `),
    unserved.length > 0 && h("span", { className: "bad" }, `▼ ${count(total(unserved))} disputed, forged or unproven. `),
    undecoded > 0 && h("span", { className: "warn" }, `${countOf(undecoded, "reading")} could not be decoded: ${problem}. `),
    !!gone && `Not shown: ${gone.detail}.`);
}

/** A spreadsheet must not take it for a formula. @param {string} text */
const csvText = (text) => `"${/^\s*[=+\-@]/.test(text) ? "'" : ""}${text.replaceAll('"', '""')}"`;

/** @param {Series[]} all */
export function csvOf(all) {
  const rows = all.flatMap(({ field, unit, points }) =>
    points.map((point) =>
      [csvText(field), unit ? csvText(unit) : "", point.time, point.count, point.min, point.mean, point.max].join(",")));
  // The mark tells a spreadsheet that it is UTF-8.
  return `\ufeff${["field,unit,time,count,min,mean,max", ...rows].join("\r\n")}\r\n`;
}
