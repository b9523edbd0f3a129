import { alarmTable } from "./alarms.js";
import { get, NEWEST } from "./api.js";
import { badge, card, empty, figures, fill, h, note, table } from "./dom.js";
import { count } from "./format.js";
import { Plot } from "./plot.js";

/**
 * @typedef {{name: string, role: string, group?: string, linked: boolean, needs_link?: boolean, leader?: boolean,
 *   height: number | null}} Member
 */

/** @param {Member} node */
function stateOf(node) {
  if (node.linked) return h("span", {}, badge("up", "good"), !!node.leader && badge("leader"));
  return node.needs_link === false ? badge("other group") : badge("no link", "bad");
}

const firstRulesWarning = () =>
  note(badge("rules version 1", "warn"),
    " This network is still on rules version 1, under which a listener can have a fake confirmed. Run bbox admin upgrade.");

/** @param {import("./view.js").View} view */
export function showOverview(view) {
  const [summary, nodes, alarms] = [h("div"), h("div"), h("div")];
  const plot = new Plot(view, "Readings a second", { low: true });
  view.root.append(h("h1", {}, "Overview"), summary, card("Readings a second", plot.element),
    card("Nodes, as this peer sees them", nodes), card("Latest alarms", alarms));

  view.keepFresh(1_000, async () => {
    /** @type {import("./api.js").Status} */
    const status = await get("/v1/status");
    /** @type {{time: string, readings_per_s: number}[]} */
    const samples = (await get("/v1/rates")).rates;
    const rates = samples.map((sample) => ({ x: Date.parse(sample.time), y: sample.readings_per_s }));
    const to = rates.at(-1)?.x ?? Date.now();
    const from = Math.min(rates[0]?.x ?? to, to - 20_000);
    plot.draw({ lines: [{ name: "Readings a second", points: rates }], from, to });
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
