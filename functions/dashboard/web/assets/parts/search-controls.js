// The search box and the time range.

import { el } from "../core/dom.js";
import { go, linkHere, linkTo } from "../core/route.js";
import { PRESETS, between, preset } from "../core/range.js";
import { icon } from "./icons.js";
import { refresh } from "./states.js";
import { dropdown } from "./widgets.js";

/** @import { Range } from "../core/range.js" */

const SYNTAX = [
  ["salaries", "a word in any value, in any case"],
  ['"drop table"', "words in a row"],
  ["sal*", "words that start so"],
  ["actor:ada", "a word in a facet"],
  ["warehouseName:etl", "a word in a JSON field"],
  ["errorCode:*", "the field has a value"],
  ["tag:(pii OR pci) NOT actor:etl", "AND, OR, NOT and parentheses"],
];

/**
 * @param {string} query
 * @param {(query: string) => string} linkFor
 */
export function searchBox(query = "", linkFor = (q) => linkTo("/events", { q: q || undefined })) {
  const input = el("input", {
    id: "search",
    type: "search",
    placeholder: "Search users, tables, SQL…",
    "aria-label": "Search events",
    autocomplete: "off",
    spellcheck: "false",
  });
  input.value = query;
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    go(linkFor(input.value.trim()));
  };
  return el("form", { class: "search", role: "search", submit }, icon("search"), input, el("kbd", {}, "/"));
}

export function syntaxHelp() {
  const rows = SYNTAX.flatMap(([example, meaning]) => [el("dt", {}, el("code", {}, example)), el("dd", {}, meaning)]);
  return dropdown("syntax", [icon("help"), "Syntax"], el("dl", "syntax", rows));
}

/** @param {Range} range */
export function rangeControls(range) {
  const choices = [...PRESETS, { id: "all", label: "All kept events" }].map(({ id, label }) => {
    const isChosen = id === range.id;
    const attributes = { class: "choice", href: linkHere(preset(id)), "aria-current": isChosen && "true" };
    return el("a", attributes, label, isChosen && icon("check"));
  });
  return [
    dropdown("range", [icon("clock"), range.label], choices, customRange(range)),
    el(
      "button",
      { class: "button", id: "refresh", "aria-label": "Refresh", title: "Refresh", click: refresh },
      icon("refresh"),
    ),
  ];
}

/** @param {Range} range */
function customRange({ bounds }) {
  const [from, to] = [bounds.from, bounds.to].map((bound) => {
    const input = el("input", { type: "datetime-local", required: true, step: 1, max: "9999-12-30T23:59" });
    // The input's number is of its time read as UTC.
    input.valueAsNumber = Math.floor(Date.parse(bound ?? "") / 1000) * 1000;
    return input;
  });
  const check = () =>
    to.setCustomValidity(to.valueAsNumber <= from.valueAsNumber ? "The end must be after the start." : "");
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    go(linkHere(between(from.valueAsNumber, to.valueAsNumber)));
  };
  return el(
    "form",
    { class: "custom-range", submit, input: check },
    el("label", "field", "From (UTC)", from),
    el("label", "field", "To (UTC)", to),
    el("button", "button", "Apply"),
  );
}
