import { NEWEST } from "./api.js";
import { badge, empty, h, note, table } from "./dom.js";
import { ago, blockLink, count, countOf, moment, payload, receiptLink, sensorLink, status } from "./format.js";

/** @typedef {import("./api.js").Alarm} Alarm */

/** @param {Alarm} alarm */
const kindOf = ({ kind }) => badge(kind, kind === "forged" ? "bad" : "warn");

/** @param {Alarm[]} alarms */
export const alarmTable = (alarms) =>
  table(alarms, [
    ["When", (alarm) => ago(alarm.time)],
    ["Kind", (alarm) => h("a", { href: "#/alarms" }, kindOf(alarm))],
    ["Sensor", (alarm) => sensorLink(alarm.group, alarm.sensor)],
    ["Reading", (alarm) => count(alarm.index), "number"],
  ]);

/** @param {Alarm} alarm */
function alarmCard(alarm) {
  const versions = alarm.versions.map((version, i) =>
    h("div", { className: "version" },
      status(version),
      payload(version),
      note(moment(version.received_at), `, heard by ${countOf(version.witnesses, "peer")}`),
      receiptLink(`${alarm.group}/${alarm.sensor}`, alarm.index, i + 1)));
  const meaning = alarm.kind === "forged"
    ? "A seal does not match the sensor's next key."
    : "More than one version was heard.";
  return h("section", {},
    h("h2", {}, kindOf(alarm), ` Reading ${count(alarm.index)} of `, sensorLink(alarm.group, alarm.sensor)),
    note(`${meaning} Raised in block `, blockLink(alarm.block), " at ", moment(alarm.time), ".",
      alarm.suppressed > 0 && ` The rate limit held back ${count(alarm.suppressed)} more before it.`),
    h("div", { className: "versions" }, ...versions));
}

/** @param {import("./view.js").View} view */
export function showAlarms(view) {
  view.root.append(h("h1", {}, "Alarms"));
  const list = view.paged(() => `/v1/alarms?before=${NEWEST}&limit=10`, "alarms", (alarms) =>
    alarms.length > 0
      ? alarms.map(alarmCard)
      : [h("section", {}, empty("No alarms. No reading has a rival version or a broken seal."))]);
  view.root.append(list.element);
  view.onAlarm(list.refresh);
}
