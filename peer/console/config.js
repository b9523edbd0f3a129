import { get } from "./api.js";
import { card, code, facts, fill, h, note, table } from "./dom.js";
import { blockLink, count, moment } from "./format.js";

/**
 * @typedef {{name: string, address: string, key: string, group?: string, votes?: boolean}} Member
 * @typedef {{sequence: number, block: number, time: string, signers: string[], changes: string[]}} Update
 */

/** @param {Member} node */
function roleOf({ group, votes }) {
  if (group) return `peer of ${group}`;
  return votes ? "orderer" : "orderer, no vote yet";
}

/** @param {Update} update */
function updateCard({ sequence, block, time, signers, changes }) {
  const line = (/** @type {string} */ change) =>
    h("li", { className: { "+": "good", "-": "bad" }[change[0]] ?? "" }, code(change));
  return card(`Configuration ${sequence}`,
    note(sequence === 0 ? "The genesis block" : `Signed by ${signers.join(", ")}`, ", in block ",
      blockLink(block), " at ", moment(time)),
    h("ul", { className: "changes" }, ...changes.map(line)));
}

/** @param {import("./view.js").View} view */
export function showConfig(view) {
  const current = h("div");
  view.root.append(h("h1", {}, "Configuration"), current);
  view.keepFresh(2_000, async () => {
    const config = await get("/v1/config");
    /** @type {Member[]} */
    const members = [...config.orderers, ...config.peers];
    fill(current,
      card("In force", facts([
        ["Network", config.name],
        ["Consensus", config.consensus],
        ["Rules", `version ${config.rules}`],
        ["Policy", code(config.policy)],
        ["Blocks", `up to ${count(config.block_bytes)} bytes or ${count(config.block_timeout_ms)} ms`],
      ])),
      card("Members", table(members, [
        ["Node", (node) => node.name],
        ["Role", roleOf],
        ["Address", (node) => code(node.address), "wide"],
        ["Key", (node) => code(node.key.slice(0, 16)), "wide"],
      ])));
  });
  const history = view.paged(() => "/v1/config/history?limit=10", "history", (updates) => updates.map(updateCard));
  view.root.append(h("h1", {}, "History"), history.element);
}
