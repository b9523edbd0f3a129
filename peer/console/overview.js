import { alarmTable } from "./alarms.js";
import { get, NEWEST } from "./api.js";
import { badge, card, empty, figures, fill, h, note, table } from "./dom.js";
import { count } from "./format.js";
import { Plot } from "./plot.js";

/** @typedef {{name: string, role: string, group?: string, linked: boolean, leader?: boolean, height: number | null}} Member */

const SHOWN_MS = 120_000;

/** @param {Member} node */
const stateOf = (node) =>
  h("span", {}, node.linked ? badge("up", "good") : badge("no link", "bad"), !!node.leader && badge("leader"));

const firstRulesWarning = () =>
  note(badge("rules version 1", "warn"),
    " This network is still on rules version 1, under which a listener can have a fake confirmed. Run bbox admin upgrade.");

/** @param {import("./view.js").View} view */
export function showOverview(view) {
  const [summary, nodes, alarms] = [h("div"), h("div"), h("div")];
  const plot = new Plot(view, "Readings a second", { low: true });
  view.root.append(h("h1", {}, "Overview"), summary, card("Readings a second", plot.element),
    card("Nodes, as this peer sees them", nodes), card("Latest alarms", alarms));

  /** @type {import("./plot.js").Point[]} */
  let rates = [];
  /** @type {{time: number, readings: number} | undefined} */
  let last;
  view.keepFresh(1_000, async () => {
    /** @type {import("./api.js").Status} */
    const status = await get("/v1/status");
    const time = Date.now();
    if (last && status.readings >= last.readings) {
      rates.push({ x: time, y: (1_000 * (status.readings - last.readings)) / (time - last.time) });
    }
    last = { time, readings: status.readings };
    rates = rates.filter(({ x }) => x > time - SHOWN_MS);
    plot.draw({ points: rates, byTime: true, from: Math.min(rates[0]?.x ?? time, time - 20_000), to: time });
    fill(summary, figures([
      ["Readings a second", rates.length > 0 ? count(Math.round(rates[rates.length - 1].y)) : "…"],
      ["Readings", count(status.readings)],
      ["Sensors", count(status.sensors)],
      ["Height", count(status.height)],
      ["Waiting for a block", count(status.spooled)],
      ["Consensus", status.consensus],
    ]), ...(status.rules === 1 ? [firstRulesWarning()] : []));

    /** @type {Member[]} */
    const members = (await get("/v1/nodes")).nodes;
    fill(nodes, table(members, [
      ["Node", (node) => node.name],
      ["Role", (node) => (node.group ? `peer of ${node.group}` : node.role), "wide"],
      ["State", stateOf],
      ["Height", (node) => (node.height === null ? "–" : count(node.height)), "number"],
    ]));
  });

  view.onAlarm(view.keepFresh(10_000, async () => {
    const latest = (await get("/v1/alarms", { before: NEWEST, limit: 5 })).alarms;
    fill(alarms, latest.length > 0 ? alarmTable(latest) : empty("No alarms."));
  }));
}
