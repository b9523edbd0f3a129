// What a view has for as long as it is shown.
import { get, Refusal, target } from "./api.js";
import { empty, fill, h } from "./dom.js";

export class View {
  #ended = new AbortController();

  /**
   * @param {HTMLElement} root
   * @param {string} subject what the address names after the view
   * @param {URLSearchParams} query the choices that the address keeps
   */
  constructor(root, subject, query) {
    this.root = root;
    this.subject = subject;
    this.query = query;
  }

  /**
   * Puts these choices in the address. With `isStep`, the browser's Back undoes them.
   * @param {URLSearchParams} query
   */
  remember(query, isStep = true) {
    const address = location.hash.split("?")[0] + (query.size > 0 ? `?${query}` : "");
    if (address !== location.hash) history[isStep ? "pushState" : "replaceState"](null, "", address);
    this.query = query;
  }

  end() {
    this.#ended.abort();
  }

  /** @param {() => void} action */
  atEnd(action) {
    this.#ended.signal.addEventListener("abort", action);
  }

  /**
   * Runs it now and again after each pause, never twice at once. While the peer is away, the view
   * keeps what it shows.
   * @param {number} pause in milliseconds
   * @param {() => Promise<void>} refresh
   * @returns {() => void} has it run again at once
   */
  keepFresh(pause, refresh) {
    const problem = h("section", { hidden: true });
    this.root.append(problem);
    let wanted = false;
    let wake = () => {};
    (async () => {
      while (!this.#ended.signal.aborted) {
        wanted = false;
        try {
          await refresh();
          problem.hidden = true;
        } catch (error) {
          if (!(error instanceof Refusal)) console.warn(error);
          problem.hidden = !(error instanceof Refusal);
          fill(problem, empty(error instanceof Refusal && `The peer says: ${error.message}`));
        }
        if (wanted) continue;
        await new Promise((resolve) => {
          wake = () => resolve(null);
          setTimeout(resolve, pause);
        });
      }
    })();
    return () => {
      wanted = true;
      wake();
    };
  }

  /**
   * For what is costly to ask: runs it when `state` has changed, and then rests for several times as long as it took.
   * @param {() => string | undefined} state undefined while there is nothing to ask
   * @param {() => Promise<void>} refresh
   * @returns {() => void} has it look at the state at once, with no rest
   */
  keepCurrent(state, refresh) {
    const REST = 5;
    /** @type {string | undefined} */
    let shown;
    let restsUntil = 0;
    let isUrgent = false;
    const wake = this.keepFresh(1_000, async () => {
      const [wanted, start] = [state(), performance.now()];
      if (wanted === shown || (start < restsUntil && !isUrgent)) return;
      isUrgent = false;
      await refresh();
      shown = wanted;
      restsUntil = performance.now() + REST * (performance.now() - start);
    });
    return () => {
      isUrgent = true;
      wake();
    };
  }

  /** Calls it at each new alarm. @param {() => void} action @param {string} [sensor] */
  onAlarm(action, sensor) {
    const events = new EventSource(target("/v1/events", { type: "alarm", sensor }));
    events.addEventListener("alarm", action);
    this.atEnd(() => events.close());
  }

  /**
   * A list that goes by the API's `next`, with buttons to turn its pages.
   * @param {() => string} first gives the path and query of the first page
   * @param {string} key under which a page has its items
   * @param {(items: any[]) => Node[]} render
   */
  paged(first, key, render) {
    /** @type {string[]} */
    let trail = [];
    let next = "";
    const list = h("div");
    const back = h("button", {}, "Previous");
    const forward = h("button", {}, "Next");
    const buttons = h("div", { className: "controls", hidden: true }, back, forward);
    const refresh = this.keepFresh(2_000, async () => {
      let page = await get(trail.at(-1) ?? first());
      while (page[key].length === 0 && page.next) page = await get(page.next);
      fill(list, ...render(page[key]));
      next = page.next ?? "";
      back.disabled = trail.length === 0;
      forward.disabled = !next;
      buttons.hidden = back.disabled && forward.disabled;
    });
    /** @param {string[]} pages */
    const turnTo = (pages) => {
      trail = pages;
      forward.disabled = true;
      refresh();
    };
    back.onclick = () => turnTo(trail.slice(0, -1));
    forward.onclick = () => turnTo([...trail, next]);
    return { element: h("div", {}, list, buttons), refresh, restart: () => turnTo([]) };
  }
}
