// One sensor's readings over a range of time, kept up with the ledger.
import { get, sensorPath } from "./api.js";
import { fieldsIn } from "./fields.js";

/** @typedef {import("./api.js").Reading & {time: number, fields: Map<string, number>}} Sample */

export const MOST_SAMPLES = 100_000;
// A newer reading may confirm these, or fill a gap among them.
const UNSETTLED = 100;

/** @param {Sample} sample */
export const isServed = ({ status }) => status === "recorded" || status === "confirmed";

export class Series {
  /** In order of index. @type {Sample[]} */
  samples = [];
  /** Whether the range holds more than these. */
  cut = false;

  /** @param {string} name with its group @param {{since?: number, until?: number}} range */
  constructor(name, range) {
    this.name = name;
    this.range = range;
  }

  /** A range with no end keeps its newest samples, and another its oldest. @param {number} newest index */
  async update(newest) {
    const { since, until } = this.range;
    const floor = until === undefined ? Math.max(0, newest - MOST_SAMPLES) : 0;
    const after = Math.max(floor, (this.samples.at(-1)?.index ?? 0) - UNSETTLED);
    const text = (/** @type {number | undefined} */ time) => (time ? new Date(time).toISOString() : undefined);
    const samples = this.samples.filter(({ index, time }) => index > floor && index <= after && time >= (since ?? 0));
    let page = await get(`${sensorPath(this.name)}/readings`,
      { after, since: text(since), until: text(until), all: true, limit: 5_000 });
    for (;; page = await get(page.next)) {
      for (const reading of page.readings) {
        samples.push({ ...reading, time: Date.parse(reading.received_at), fields: fieldsIn(reading.text ?? "") });
      }
      if (!page.next || samples.length >= MOST_SAMPLES) break;
    }
    this.samples = samples;
    this.cut = page.next !== null || (floor > 0 && samples[0]?.index < floor + UNSETTLED);
  }

  /** The fields that the newest samples have, the most common first. */
  fieldNames() {
    /** @type {Map<string, number>} */
    const counts = new Map();
    for (const { fields } of this.samples.slice(-1_000).filter(isServed)) {
      for (const name of fields.keys()) counts.set(name, (counts.get(name) ?? 0) + 1);
    }
    return [...counts].sort((a, b) => b[1] - a[1]).slice(0, 32).map(([name]) => name);
  }

  /**
   * A version that is not served is marked on the line, since its own value may be anything.
   * @param {string} field
   * @param {boolean} byTime
   */
  drawing(field, byTime) {
    /** @type {Required<Pick<import("./plot.js").Drawing, "points" | "gaps" | "marks">>} */
    const { points, gaps, marks } = { points: [], gaps: [], marks: [] };
    const place = (/** @type {Sample} */ sample) => (byTime ? sample.time : sample.index);
    let level = this.samples.find((sample) => isServed(sample) && sample.fields.has(field))?.fields.get(field) ?? 0;
    this.samples.forEach((sample, i) => {
      const before = this.samples[i - 1];
      if (before && sample.index > before.index + 1) gaps.push({ from: place(before), to: place(sample) });
      const value = sample.fields.get(field);
      if (!isServed(sample)) {
        marks.push({ x: place(sample), y: level });
      } else if (value !== undefined) {
        points.push({ x: place(sample), y: (level = value) });
      }
    });
    return { points: points.sort((a, b) => a.x - b.x), gaps, marks, byTime };
  }
}
