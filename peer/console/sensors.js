import { badge, code, empty, h, table } from "./dom.js";
import { ago, count, kind, loss, payload, sensorLink, state, values } from "./format.js";

const VALUES_SHOWN = 3;

/** @param {import("./api.js").Sensor} sensor */
function latestOf({ latest, readings }) {
  if (!latest) return readings > 0 ? badge("none served", "warn") : "–";
  const all = values(latest);
  if (all.length === 0) return payload(latest);
  return h("span", { className: "values" },
    ...all.slice(0, VALUES_SHOWN).map(([name, value]) =>
      h("span", {}, h("span", { className: "faint" }, `${name} `), value)),
    all.length > VALUES_SHOWN && h("span", { className: "faint" }, `+${all.length - VALUES_SHOWN}`));
}

/** @param {import("./view.js").View} view */
export function showSensors(view) {
  const search = h("input", { type: "search", placeholder: "Search by name or group", ariaLabel: "Search" });
  search.value = view.query.get("search") ?? "";
  /** @param {import("./api.js").Sensor[]} sensors */
  const render = (sensors) => {
    if (sensors.length === 0 && search.value) return empty("No sensor matches.");
    if (sensors.length === 0) return empty("No sensors yet. Enrol one with ", code("bbox sensor provision --keyed"), ".");
    return table(sensors, [
      ["Sensor", (sensor) => sensorLink(sensor.group, sensor.name)],
      ["Group", (sensor) => sensor.group, "wide whole"],
      ["Kind", kind, "wide whole"],
      ["State", state],
      ["Latest", latestOf],
      ["Last heard", (sensor) => ago(sensor.last_heard), "wide whole"],
      ["Readings", (sensor) => count(sensor.readings), "number wide"],
      ["Loss", loss, "number wide"],
      ["Keys left", (sensor) => count(sensor.keys_left), "number wide"],
    ]);
  };
  view.root.append(h("h1", {}, "Sensors"));
  const list = view.paged(() => `/v1/sensors?limit=25&latest=true&search=${encodeURIComponent(search.value.trim())}`,
    "sensors", (sensors) => [render(sensors)]);
  search.oninput = () => {
    view.remember(new URLSearchParams(search.value ? { search: search.value } : {}), false);
    list.restart();
  };
  view.root.append(h("section", {}, h("div", { className: "controls" }, search), list.element));
}
