// Filters: the values that can be chosen, and those that have been.

import { el } from "../core/dom.js";
import { number } from "../core/format.js";
import { go, linkHere } from "../core/route.js";
import { FACETS, labelOf } from "../model/vocabulary.js";
import { icon } from "./icons.js";
import { facetValue } from "./widgets.js";

/** @import { Count } from "../core/api.js" */

export const FACET_SIZE = 30;
const SHOWN_AT_FIRST = 5;

/** The facets whose longer lists are open, which stay so from one search to the next. */
const expanded = new Set();
/** On a narrow window the panel is folded away behind a button. */
let isUnfolded = false;

/**
 * @param {URLSearchParams} filters
 * @param {string} facet
 * @param {string} value
 */
function toggledLink(filters, facet, value) {
  const chosen = filters.getAll(facet);
  return linkHere({ [facet]: chosen.includes(value) ? chosen.filter((it) => it !== value) : [...chosen, value] });
}

/** @param {URLSearchParams} filters */
export function filterChips(filters) {
  const chips = [...filters]
    .filter(([facet]) => FACETS.has(facet))
    .map(([facet, value]) => {
      const [name, label] = [FACETS.get(facet), labelOf(facet, value)];
      const attributes = {
        class: "chip normal",
        href: toggledLink(filters, facet, value),
        "aria-label": `Remove the filter ${name}: ${label}`,
      };
      return el(
        "a",
        attributes,
        el("small", {}, name),
        el("span", "truncate", facetValue(facet, value)),
        icon("close"),
      );
    });
  const none = Object.fromEntries([...FACETS.keys()].map((facet) => [facet, undefined]));
  return chips.length > 0 && el("div", "bar-row chips", chips, el("a", { href: linkHere(none) }, "Clear filters"));
}

/**
 * @param {Record<string, Count[]>} counts
 * @param {URLSearchParams} filters
 */
export function facetPanel(counts, filters) {
  const groups = [...FACETS].map(
    ([facet, title]) => counts[facet]?.length > 0 && group(facet, title, counts[facet], filters),
  );
  const click = () => {
    isUnfolded = !isUnfolded;
    opener.ariaExpanded = String(isUnfolded);
  };
  const opener = el(
    "button",
    { class: "button", "aria-expanded": String(isUnfolded), click },
    icon("filter"),
    "Filters",
  );
  return el("aside", { class: "facets", "aria-label": "Filters" }, opener, groups);
}

/**
 * @param {string} facet
 * @param {string} title
 * @param {Count[]} counts
 * @param {URLSearchParams} filters
 */
function group(facet, title, counts, filters) {
  const rows = counts.map(({ value, count }, index) => {
    const [checked, label] = [filters.getAll(facet).includes(value), labelOf(facet, value)];
    const change = () => go(toggledLink(filters, facet, value));
    const box = el("input", { type: "checkbox", id: `${facet}=${encodeURIComponent(value)}`, checked, change });
    const attributes = { class: index >= SHOWN_AT_FIRST && !checked && "extra", title: label };
    return el(
      "label",
      attributes,
      box,
      el("span", "truncate", facetValue(facet, value)),
      el("small", {}, number(count)),
    );
  });
  const draw = () => {
    fieldset.classList.toggle("expanded", expanded.has(facet));
    toggle.textContent = expanded.has(facet) ? "Show fewer" : `Show ${counts.length - SHOWN_AT_FIRST} more`;
  };
  const click = () => {
    if (!expanded.delete(facet)) expanded.add(facet);
    draw();
  };
  const toggle = el("button", { class: "link", hidden: counts.length <= SHOWN_AT_FIRST, click });
  const fieldset = el("fieldset", {}, el("legend", {}, title), rows, toggle);
  draw();
  return fieldset;
}
