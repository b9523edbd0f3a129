import { get } from "./api.js";
import { badge, card, code, facts, fill, h, table } from "./dom.js";
import { blockLink, count, countOf, moment } from "./format.js";

/**
 * @typedef {{id?: string, kind?: string, outcome?: string, detail?: string, readings?: number,
 *   endorsements?: number, refused_readings?: unknown[]}} Transaction
 * @typedef {{height: number, hash: string, previous: string, type: string, time: string, bytes: number,
 *   config_block: number, transactions: Transaction[]}} Block
 */

/** @param {Block} block */
function contentsOf({ height, type, transactions }) {
  if (type === "config") return badge(height === 0 ? "genesis" : "configuration", "warn");
  const readings = transactions.reduce((sum, each) => sum + (each.readings ?? 0), 0);
  return readings > 0 ? countOf(readings, "reading") : badge("sensors");
}

/** @param {Transaction} transaction */
function outcomeOf({ outcome = "valid", detail, refused_readings: refused = [] }) {
  return h("span", {}, badge(outcome.replaceAll("_", " "), outcome === "valid" ? "good" : "bad"),
    refused.length > 0 && badge(`${count(refused.length)} not taken`), !!detail && ` ${detail}`);
}

/** @param {import("./view.js").View} view */
export function showBlocks(view) {
  view.root.append(h("h1", {}, "Blocks"));
  const list = view.paged(() => "/v1/blocks?limit=20", "blocks", (/** @type {Block[]} */ blocks) => [
    table(blocks, [
      ["Height", (block) => blockLink(block.height), "number"],
      ["Time", (block) => moment(block.time)],
      ["Holds", contentsOf],
      ["Transactions", (block) => count(block.transactions.length), "number wide"],
      ["Bytes", (block) => count(block.bytes), "number wide"],
      ["Hash", (block) => code(block.hash.slice(0, 16)), "wide"],
    ]),
  ]);
  view.root.append(h("section", {}, list.element));
}

/** @param {import("./view.js").View} view */
export function showBlock(view) {
  const body = h("div");
  view.root.append(h("h1", {}, `Block ${view.subject}`), body);
  view.keepFresh(2_000, async () => {
    if (body.hasChildNodes()) return;
    const path = `/v1/blocks/${encodeURIComponent(view.subject)}`;
    /** @type {Block} */
    const block = await get(path);
    fill(body,
      h("section", {}, facts([
        ["Time", moment(block.time)],
        ["Holds", contentsOf(block)],
        ["Size", countOf(block.bytes, "byte")],
        ["Hash", code(block.hash)],
        ["Previous", block.height > 0 ? h("a", { href: `#/blocks/${block.height - 1}` }, code(block.previous)) : "none"],
        ["Config", h("span", {}, "from block ", blockLink(block.config_block))],
        ["In full", h("a", { href: `.${path}?full=true` }, "JSON")],
      ])),
      card("Transactions", table(block.transactions, [
        ["Id", (each) => code(each.id?.slice(0, 16) ?? "–"), "wide"],
        ["Kind", (each) => each.kind ?? "malformed"],
        ["Readings", (each) => (each.readings === undefined ? "–" : count(each.readings)), "number"],
        ["Endorsements", (each) => String(each.endorsements ?? "–"), "number wide"],
        ["Outcome", outcomeOf],
      ])));
  });
}
