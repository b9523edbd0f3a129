import { code, empty, h, table } from "./dom.js";
import { ago, count, kind, loss, sensorLink, state } from "./format.js";

/** @param {import("./view.js").View} view */
export function showSensors(view) {
  const search = h("input", { type: "search", placeholder: "Search by name or group", ariaLabel: "Search" });
  /** @param {import("./api.js").Sensor[]} sensors */
  const render = (sensors) => {
    if (sensors.length === 0 && search.value) return empty("No sensor matches.");
    if (sensors.length === 0) return empty("No sensors yet. Enrol one with ", code("bbox sensor provision --keyed"), ".");
    return table(sensors, [
      ["Sensor", (sensor) => sensorLink(sensor.group, sensor.name)],
      ["Group", (sensor) => sensor.group, "wide"],
      ["Kind", kind, "wide"],
      ["State", state, "wide"],
      ["Last heard", (sensor) => ago(sensor.last_heard)],
      ["Readings", (sensor) => count(sensor.readings), "number wide"],
      ["Loss", loss, "number"],
      ["Keys left", (sensor) => count(sensor.keys_left), "number"],
    ]);
  };
  view.root.append(h("h1", {}, "Sensors"));
  const list = view.paged(() => `/v1/sensors?limit=25&search=${encodeURIComponent(search.value.trim())}`,
    "sensors", (sensors) => [render(sensors)]);
  search.oninput = list.restart;
  view.root.append(h("section", {}, h("div", { className: "controls" }, search), list.element));
}
