import { get, sensorPath } from "./api.js";
import { Choices } from "./choices.js";
import { badge, card, code, empty, facts, figures, fill, h, table } from "./dom.js";
import * as format from "./format.js";
import { Plot } from "./plot.js";
import { captionOf, csvOf, drawingOf } from "./series.js";

/** @typedef {import("./api.js").Reading} Reading @typedef {import("./api.js").Sensor} Sensor */

const ROWS_SHOWN = 15;
// The fields that it offers are those of so many of the newest readings.
const READINGS_SEARCHED = 100;
const MOST_POINTS = 1_500;

/** @param {{status: string}} reading */
const isServed = ({ status }) => status === "recorded" || status === "confirmed";

/** @param {string} name with its group @param {Reading[]} readings */
const readingTable = (name, readings) =>
  table(readings, [
    ["Index", (row) => format.count(row.index), "number"],
    ["Heard", (row) => format.moment(row.received_at), "wide"],
    ["Payload", format.payload],
    ["Status", format.status],
    ["Witnesses", (row) => String(row.witnesses), "number wide"],
    ["Block", (row) => format.blockLink(row.block), "number wide"],
    ["", (row) => format.receiptLink(name, row.index, row.nth ?? 1), "number"],
  ]);

/** @param {Sensor} sensor */
function descriptionOf({ description }) {
  if (!description) return h("span", {}, "guessed; ", code("bbox sensor describe"), " names the fields");
  const time = description.time_fields?.join(" and ");
  return description.format + (time ? `, with the time from ${time} (${description.time_zone ?? "UTC"})` : "");
}

/** @param {Sensor} sensor */
const enrolment = (sensor) =>
  facts([
    ["Group", sensor.group],
    ["Frames", format.kind(sensor) + (sensor.encrypted ? ", encrypted" : "")],
    ["Payloads", descriptionOf(sensor)],
    ["Chain", format.countOf(sensor.length, "key")],
    ["Runs out", sensor.expected_end ? format.moment(sensor.expected_end) : "not known"],
    ["Public key", code(sensor.public_key)],
  ]);

/** @param {Record<string, number>} counts */
const statusCounts = (counts) =>
  h("p", { className: "statuses", ariaLabel: "Statuses" },
    ...["confirmed", "recorded", "disputed", "forged", "unproven"].filter((status) => counts[status] > 0)
      .map((status) => badge(`${format.count(counts[status])} ${status}`, format.toneOf(status))));

/** @param {Reading | undefined} latest */
function latestValues(latest) {
  const values = latest ? format.values(latest) : [];
  if (!latest || values.length === 0) return [];
  return [h("section", { className: "latest" },
    h("h2", {}, "Latest values ", h("span", { className: "faint" }, format.moment(latest.time ?? latest.received_at))),
    figures(values))];
}

/** Those that can be charted. @param {Reading[]} readings */
const numericFields = (readings) =>
  readings.filter(isServed).flatMap(({ fields = {} }) =>
    Object.keys(fields).filter((name) => fields[name] !== "" && Number.isFinite(Number(fields[name]))));

/** @param {string} name @param {string} text */
function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @param {import("./view.js").View} view */
export function showSensor(view) {
  const name = view.subject;
  const path = sensorPath(name);
  const title = h("h1", {}, name);
  const [summary, counts, values, legend, newest, details] = [h("div"), h("div"), h("div"), h("div"), h("div"), h("div")];
  const [zoomIn, zoomOut, save] = ["Zoom in", "Zoom out", "Download CSV"].map((text) => h("button", {}, text));
  const choices = new Choices(view, () => redraw(), [zoomIn, zoomOut, save]);
  const plot = new Plot(view, `Readings of ${name}`, { onZoom: (span) => choices.zoomTo(span) });
  const body = h("div", { hidden: true }, summary, counts, values,
    h("section", {}, choices.element, plot.element, legend), newest, card("Enrolment", details));
  view.root.append(title, body);

  /** @type {Sensor | undefined} */
  let sensor;
  let alarms = 0;
  const ledgerState = () => JSON.stringify([sensor?.readings, sensor?.description, alarms]);
  const refresh = view.keepFresh(1_000, async () => {
    /** @type {Sensor} */
    const now = await get(path);
    /** @type {Reading[]} */
    const readings = now.readings === 0 ? [] : (await get(`${path}/readings`,
      { order: "desc", all: true, fields: true, limit: READINGS_SEARCHED })).readings;
    body.hidden = false;
    fill(title, new Text(`${now.name} `), format.state(now));
    fill(summary, figures([
      ["Last heard", format.ago(now.last_heard)],
      ["Readings", format.count(now.readings)],
      ["Loss", format.loss(now)],
      ["Keys left", format.count(now.keys_left)],
    ]));
    fill(values, ...latestValues(readings.find(isServed)));
    fill(newest, ...(readings.length > 0 ? [card("Latest readings", readingTable(name, readings.slice(0, ROWS_SHOWN)))] : []));
    fill(details, enrolment(now));
    choices.offer(numericFields(readings), readings.some(({ time }) => time !== undefined));
    const isFirst = !sensor;
    sensor = now;
    if (isFirst) for (const wake of [redraw, recount]) wake();
  });

  const recount = view.keepCurrent(() => sensor && ledgerState(), async () => {
    fill(counts, statusCounts((await get(`${path}/statuses`)).statuses));
  });

  /** @type {import("./api.js").Series[]} */
  let shown = [];
  let span = { from: 0, to: 1 };
  // A range that ends now moves on, though nothing is heard.
  const chartState = () => sensor && ledgerState() + view.query + choices.fields() +
    (choices.period().moves ? Math.floor(Date.now() / 5_000) : "");
  const redraw = view.keepCurrent(chartState, async () => {
    const [period, parameters, fields] = [choices.period(), choices.parameters(), choices.fields()];
    shown = await Promise.all((fields.length > 0 ? fields : [""]).map((field) =>
      get(`${path}/series`, { ...parameters, field, limit: MOST_POINTS })));
    const drawing = drawingOf(shown, period);
    const isBlank = drawing.lines.length === 0 && drawing.marks?.length === 0;
    plot.element.hidden = isBlank;
    zoomIn.disabled = save.disabled = drawing.lines.length === 0;
    zoomOut.disabled = !Number.isFinite(drawing.from);
    span = drawing;
    if (!isBlank) plot.draw(drawing);
    fill(legend, sensor?.readings === 0 ? empty("No readings yet.") : captionOf(shown[0]));
  });

  /** @param {number} factor */
  const zoom = (factor) => {
    const [middle, half] = [(span.from + span.to) / 2, Math.max(1, (factor * (span.to - span.from)) / 2)];
    choices.zoomTo({ from: middle - half, to: middle + half });
  };
  zoomIn.onclick = () => zoom(1 / 2);
  zoomOut.onclick = () => zoom(2);
  save.onclick = () => download(`${sensor?.name}.csv`, csvOf(shown));
  view.onAlarm(() => {
    ++alarms;
    refresh();
  }, name);
}
