import { get, sensorPath } from "./api.js";
import { card, code, empty, facts, figures, fill, h, note, table } from "./dom.js";
import * as format from "./format.js";
import { Plot } from "./plot.js";
import { isServed, MOST_SAMPLES, Series } from "./series.js";

/** In milliseconds. @type {[string, number][]} */
const RANGES = [["All", 0], ["Last 5 minutes", 3e5], ["Last hour", 36e5], ["Last 24 hours", 864e5],
  ["Last 7 days", 6048e5], ["From … to …", -1]];

/** @param {string[]} names */
const options = (names) => names.map((name) => h("option", { value: name }, name));

/** The choices above the chart. */
class Controls {
  range = h("select", {}, ...options(RANGES.map(([name]) => name)));
  from = h("input", { type: "datetime-local", step: "1" });
  to = h("input", { type: "datetime-local", step: "1" });
  field = h("select");
  axis = h("select", {}, ...options(["Time", "Index"]));
  #bounds = [h("label", { hidden: true }, "From", this.from), h("label", { hidden: true }, "To", this.to)];
  element = h("div", { className: "controls" }, h("label", {}, "Range", this.range), ...this.#bounds,
    h("label", {}, "Field", this.field), h("label", {}, "Axis", this.axis));

  /** The range of time that they choose, as of now. */
  period() {
    const span = RANGES[this.range.selectedIndex][1];
    for (const bound of this.#bounds) bound.hidden = span >= 0;
    if (span >= 0) return { since: span > 0 ? Date.now() - span : undefined };
    const time = (/** @type {HTMLInputElement} */ input) => Math.max(1, Date.parse(input.value)) || undefined;
    return { since: time(this.from), until: time(this.to) };
  }

  /** @param {string[]} names */
  offer(names) {
    const known = [...this.field.options].map((option) => option.value);
    this.field.append(...options(names.filter((name) => !known.includes(name))));
    this.field.disabled = this.field.options.length === 0;
  }
}

/** @param {Series} series */
function readingTable({ name, samples }) {
  const first = Math.max(0, samples.length - 15);
  const nth = (/** @type {number} */ i) => i + 1 - samples.findIndex(({ index }) => index === samples[i].index);
  const rows = samples.slice(first).map((sample, i) => ({ ...sample, nth: nth(first + i) }));
  return table(rows.reverse(), [
    ["Index", (row) => format.count(row.index), "number"],
    ["Heard", (row) => format.moment(row.received_at), "wide"],
    ["Payload", format.payload],
    ["Status", format.status],
    ["Witnesses", (row) => String(row.witnesses), "number wide"],
    ["Block", (row) => format.blockLink(row.block), "number wide"],
    ["", (row) => format.receiptLink(name, row.index, row.nth), "number"],
  ]);
}

/** @param {import("./api.js").Sensor} sensor */
const enrolment = (sensor) =>
  facts([
    ["Group", sensor.group],
    ["Frames", format.kind(sensor) + (sensor.encrypted ? ", encrypted" : "")],
    ["Chain", format.countOf(sensor.length, "key")],
    ["Runs out", sensor.expected_end ? format.moment(sensor.expected_end) : "not known"],
    ["Public key", code(sensor.public_key)],
  ]);

/** @param {Series} series @param {number} gaps @param {import("./api.js").Sensor} sensor */
function caption({ samples, cut }, gaps, sensor) {
  if (samples.length === 0) return empty(sensor.readings === 0 ? "No readings yet." : "No readings in this range.");
  const doubtful = samples.filter((sample) => !isServed(sample)).length;
  return note(`${format.countOf(samples.length, "reading")}. `,
    cut && `The range has more; at most ${format.count(MOST_SAMPLES)} are drawn. `,
    sensor.encrypted && "The payloads are encrypted, and a peer has no key. ",
    gaps > 0 && h("span", { className: "warn" }, `${format.countOf(gaps, "gap")} shaded. `),
    doubtful > 0 && h("span", { className: "bad" }, `✕ ${format.count(doubtful)} disputed, forged or unproven.`));
}

/** @param {import("./view.js").View} view */
export function showSensor(view) {
  const name = view.subject;
  const [title, summary, legend, latest, details] = [h("h1", {}, name), h("div"), h("div"), h("div"), h("div")];
  const controls = new Controls();
  const plot = new Plot(view, `Readings of ${name}`);
  const body = h("div", { hidden: true }, summary, h("section", {}, controls.element, plot.element, legend),
    latest, card("Enrolment", details));
  view.root.append(title, body);

  let series = new Series(name, controls.period());
  let shown = "";
  const refresh = view.keepFresh(1_000, async () => {
    /** @type {import("./api.js").Sensor} */
    const sensor = await get(sensorPath(name));
    body.hidden = false;
    fill(title, new Text(`${sensor.name} `), format.state(sensor));
    fill(summary, figures([
      ["Last heard", format.ago(sensor.last_heard)],
      ["Readings", format.count(sensor.readings)],
      ["Loss", format.loss(sensor)],
      ["Keys left", format.count(sensor.keys_left)],
    ]));
    fill(details, enrolment(sensor));

    const current = series;
    current.range = controls.period();
    const wanted = JSON.stringify([sensor.readings, current.range, controls.field.value, controls.axis.value]);
    if (wanted === shown) return;
    await current.update(sensor.newest_index);
    if (current !== series) return;
    shown = wanted;
    controls.offer(current.fieldNames());
    const drawing = current.drawing(controls.field.value, controls.axis.value === "Time");
    plot.element.hidden = drawing.points.length === 0;
    plot.draw(drawing);
    fill(legend, caption(current, drawing.gaps.length, sensor));
    fill(latest, ...(current.samples.length > 0 ? [card("Latest in this range", readingTable(current))] : []));
  });

  const reload = () => {
    series = new Series(name, controls.period());
    shown = "";
    refresh();
  };
  for (const control of [controls.range, controls.from, controls.to]) control.onchange = reload;
  for (const control of [controls.field, controls.axis]) control.onchange = refresh;
  view.onAlarm(reload, name);
}
