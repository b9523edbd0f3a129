// Builds elements. A string always becomes text, and the page's policy forbids any other way in.

/** @typedef {Node | string | null | false} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | boolean>} properties
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  for (const child of children) if (child) element.append(child);
  return element;
}

/**
 * Leaves the element alone if nothing has changed, so that a refresh keeps focus and selection.
 * @param {Element} element
 * @param {...Node} children
 */
export function fill(element, ...children) {
  const old = element.childNodes;
  if (old.length !== children.length || children.some((child, i) => !child.isEqualNode(old[i]))) {
    element.replaceChildren(...children);
  }
}

/** @param {string} title @param {...Child} children */
export const card = (title, ...children) => h("section", {}, h("h2", {}, title), ...children);

/** @param {...Child} children */
export const empty = (...children) => h("p", { className: "empty" }, ...children);

/** @param {...Child} children */
export const note = (...children) => h("p", { className: "note" }, ...children);

/** @param {string} text */
export const code = (text) => h("code", {}, text);

/** @param {string} text @param {string} tone good, warn, bad or none */
export const badge = (text, tone = "") => h("span", { className: `badge ${tone}` }, text);

/** @param {[string, Child][]} entries */
export const figures = (entries) =>
  h("div", { className: "figures" },
    ...entries.map(([name, value]) => h("div", { className: "figure" }, name, h("b", {}, value))));

/** @param {[string, Child][]} entries */
export const facts = (entries) =>
  h("dl", {}, ...entries.flatMap(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]));

/**
 * A column has a heading, a cell, and perhaps classes: "number", or "wide" if a phone leaves it out.
 * @template Row
 * @param {Row[]} rows
 * @param {[string, (row: Row) => Child, string?][]} columns
 */
export function table(rows, columns) {
  const headings = columns.map(([name, , className = ""]) => h("th", { className }, name));
  const line = (/** @type {Row} */ row) =>
    h("tr", {}, ...columns.map(([, cell, className = ""]) => h("td", { className }, cell(row))));
  return h("table", {}, h("thead", {}, h("tr", {}, ...headings)), h("tbody", {}, ...rows.map(line)));
}
