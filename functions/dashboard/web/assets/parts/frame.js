// The sidebar and the place for a page, with its loading and error states.

import { el, replace } from "../core/dom.js";
import { limitNotice } from "./limit.js";
import { sidebar, markSection } from "./sidebar.js";
import { errorState, loadingState } from "./states.js";

/** @import { Child } from "../core/dom.js" */

/**
 * @typedef {object} Page
 * @property {string} title
 * @property {Child} [parent] A link to the list that this page is one of.
 * @property {string} [subtitle]
 * @property {Child[]} [tools] Beside the title.
 * @property {Child[]} [bar] Under the title. It stays usable when loading fails.
 * @property {(signal: AbortSignal) => Promise<HTMLElement>} load
 * @property {boolean} [isLive] Whether to keep loading it again.
 */

/** A live page loads again soon after it opens or an action is taken, then less and less often. */
const FIRST_PAUSE_MILLISECONDS = 1000;
const LONGEST_PAUSE_MILLISECONDS = 15_000;

export class Frame {
  #sidebar = sidebar();
  #header = el("header", "page-header");
  #content = el("div", "page-content");
  #main = el("main", { tabindex: -1 }, this.#header, limitNotice(), this.#content);
  #loading = new AbortController();
  #title = "";
  #timer = 0;
  #pause = FIRST_PAUSE_MILLISECONDS;

  /** @param {HTMLElement} parent */
  constructor(parent) {
    const skip = el("button", { class: "skip button", click: () => this.#main.focus() }, "Skip to the page");
    parent.replaceChildren(skip, el("div", "frame", this.#sidebar, this.#main));
  }

  /**
   * @param {string} path
   * @param {Page} page
   */
  show(path, page) {
    this.stop();
    this.#loading = new AbortController();
    this.#pause = FIRST_PAUSE_MILLISECONDS;
    document.title = `${page.title} · UAM Detect`;
    markSection(this.#sidebar, path);
    const titles = el("div", "titles", page.parent, el("h1", {}, page.title), el("p", "muted", page.subtitle));
    replace(this.#header, titles, el("div", "tools", page.tools), ...(page.bar ?? []));
    // While the same page loads with other filters, its old content stays, dimmed.
    if (this.#title !== page.title) {
      this.#content.replaceChildren(loadingState());
      if (this.#title) this.#main.focus({ preventScroll: true });
      scrollTo(0, 0);
    }
    this.#title = page.title;
    this.#content.ariaBusy = "true";
    this.#load(page, this.#loading.signal);
  }

  stop() {
    this.#loading.abort();
    clearTimeout(this.#timer);
  }

  /**
   * @param {Page} page
   * @param {AbortSignal} signal
   */
  async #load(page, signal) {
    const content = await page.load(signal).catch(errorState);
    if (signal.aborted) return;
    const isUnchanged = page.isLive && content.isEqualNode(this.#content.firstChild);
    if (!isUnchanged) replace(this.#content, content);
    this.#content.ariaBusy = "false";
    if (page.isLive) this.#loadLater(page, signal);
  }

  /**
   * @param {Page} page
   * @param {AbortSignal} signal
   */
  #loadLater(page, signal) {
    this.#timer = setTimeout(() => {
      const isSelecting = getSelection()?.type === "Range";
      if (document.hidden || isSelecting) this.#loadLater(page, signal);
      else this.#load(page, signal);
    }, this.#pause);
    this.#pause = Math.min(1.5 * this.#pause, LONGEST_PAUSE_MILLISECONDS);
  }
}
