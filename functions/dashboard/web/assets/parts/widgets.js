// Small pieces that every page uses.

import { el } from "../core/dom.js";
import { zoned } from "../core/zone.js";
import { DOTTED_FACETS, labelOf } from "../model/vocabulary.js";
import { icon } from "./icons.js";

/** @import { Child } from "../core/dom.js" */
/** @import { Term } from "../model/vocabulary.js" */

/**
 * @param {string} title
 * @param {Child} aside
 * @param {(Child | Child[])[]} children
 */
export function card(title, aside, ...children) {
  const header = el("header", {}, el("h2", {}, title), aside);
  return el("section", { class: "card", "aria-label": title }, header, ...children);
}

/** @param {Pick<Term, "label" | "tone">} term */
export function badge({ label, tone }) {
  return el("span", `badge ${tone}`, label);
}

/**
 * A facet's value, to go in an element of the class `truncate`.
 * @param {string} facet
 * @param {string} value
 */
export function facetValue(facet, value) {
  return DOTTED_FACETS.includes(facet) ? el("bdi", "dotted", value) : labelOf(facet, value);
}

/**
 * Leaves out what has no value.
 * @param {[string, Child | Child[]][]} entries
 */
export function facts(entries) {
  const known = entries.filter(([, value]) => [value].flat().some(Boolean));
  return el("dl", "facts", ...known.map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value))));
}

/**
 * @param {string[]} headings One that starts with `#` is of a column of numbers, and with `@` of times.
 * @param {(Child | Child[])[][]} rows
 */
export function table(headings, rows) {
  const kind = (/** @type {number} */ column) => (headings[column].startsWith("#") ? "number" : undefined);
  const label = (/** @type {string} */ text) => (text.startsWith("@") ? zoned(text.slice(1)) : text.replace("#", ""));
  const head = headings.map((text, column) => el("th", { class: kind(column), scope: "col" }, label(text)));
  // Where a narrow page hides the headings, numbers and times still need theirs.
  const ownLabels = headings.map((text) => (/^[#@]/.test(text) ? label(text) : undefined));
  const body = rows.map((cells) =>
    el("tr", {}, ...cells.map((cell, at) => el("td", { class: kind(at), "data-label": ownLabels[at] }, cell))),
  );
  return el("div", "scrolls", el("table", {}, el("thead", {}, el("tr", {}, head)), el("tbody", {}, body)));
}

/**
 * @param {string} href
 * @param {string} label
 */
export function backLink(href, label) {
  return el("a", { class: "back", href }, icon("back"), label);
}

/**
 * A button that opens a panel under itself. Escape, or a click elsewhere, closes it.
 * @param {string} id
 * @param {Child[]} label
 * @param {(Child | Child[])[]} children
 */
export function dropdown(id, label, ...children) {
  const summary = el("summary", { class: "button", id }, label, icon("down"));
  const menu = el("details", "dropdown", summary, el("div", "panel", ...children));
  const close = () => {
    menu.open = false;
    summary.focus();
  };
  menu.addEventListener("keydown", ({ key }) => key === "Escape" && close());
  menu.addEventListener("submit", close);
  menu.addEventListener("click", ({ target }) => target instanceof Element && target.closest(".choice") && close());
  menu.addEventListener("focusout", ({ relatedTarget }) => {
    if (relatedTarget instanceof Node && !menu.contains(relatedTarget)) menu.open = false;
  });
  return menu;
}

/**
 * Shows a modal dialog, which leaves the page when it closes.
 * @param {string} kind
 * @param {string} title
 * @param {Child[]} children
 */
export function openDialog(kind, title, ...children) {
  const close = el("button", { class: "button quiet", "aria-label": "Close" }, icon("close"));
  const header = el("header", {}, el("h2", {}, title), close);
  const dialog = el("dialog", { class: kind, "aria-label": title }, header, children);
  close.addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}
