// Shows the view that the address names, and whether the peer is there and well.
import { showAlarms } from "./alarms.js";
import { get, Refusal } from "./api.js";
import { showBlock, showBlocks } from "./blocks.js";
import { showConfig } from "./config.js";
import { empty, h } from "./dom.js";
import { showOverview } from "./overview.js";
import { showSensor } from "./sensor.js";
import { showSensors } from "./sensors.js";
import { View } from "./view.js";

/** @param {string} selector */
const part = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));

/** A list, and one of its items. @type {Map<string, ((view: View) => void)[]>} */
const views = new Map([
  ["", [showOverview]],
  ["sensors", [showSensors, showSensor]],
  ["alarms", [showAlarms]],
  ["blocks", [showBlocks, showBlock]],
  ["config", [showConfig]],
]);

/** @type {View | undefined} */
let current;

function navigate() {
  const [path, query = ""] = location.hash.split("?");
  const [, name = "", ...rest] = path.split("/");
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.getAttribute("href") === `#/${name}` ? "page" : null;
  }
  current?.end();
  // Unlike decodeURIComponent, this takes any text.
  const subject = new URLSearchParams(`s=${rest.join("/").replaceAll("+", "%2B")}`).get("s") ?? "";
  current = new View(h("div"), subject, new URLSearchParams(query));
  part("main").replaceChildren(current.root);
  scrollTo(0, 0);
  const show = views.get(name)?.[subject ? 1 : 0];
  if (show) show(current);
  else current.root.append(empty("There is no such page."));
}

async function watchPeer() {
  const banner = part("#banner");
  try {
    /** @type {import("./api.js").Status} */
    const status = await get("/v1/status");
    part("#peer").textContent = status.name;
    document.title = `${status.name ?? "peer"} · bbox`;
    banner.textContent = status.healthy ? "" : `This peer is unwell: ${status.problem}.`;
    document.body.classList.remove("offline");
  } catch (error) {
    const cause = error instanceof Refusal ? error.message : "this peer does not answer";
    banner.textContent = `Offline: ${cause}. What you see may be out of date. Trying again…`;
    document.body.classList.add("offline");
  }
  banner.hidden = banner.textContent === "";
  setTimeout(watchPeer, 2_000);
}

addEventListener("hashchange", navigate);
navigate();
watchPeer();
