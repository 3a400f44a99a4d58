// The search box and the time range.

import { el } from "../core/dom.js";
import { go, linkHere, linkTo } from "../core/route.js";
import { PRESETS, between, boundOf, preset } from "../core/range.js";
import { BROWSER_ZONE, UTC, chooseZone, currentZone, instantOf, wallTime, zoned } from "../core/zone.js";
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
  ["rowsProduced:>1000", "also >=, < and <=, of numbers and times"],
  ["duration:[10 TO 60]", "a range, with both its ends"],
  ["ada@example.com", "that e-mail or IP address alone"],
  ["actorIp:192.0.2.0/24", "any address in a network"],
  ["tag:(pii OR pci) NOT actor:etl", "AND, OR, NOT and parentheses"],
  ["!etl", "short for NOT etl, as is -etl"],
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
    dropdown("range", [icon("clock"), range.label], choices, customRange(range), zoneChoice()),
    el(
      "button",
      { class: "button", id: "refresh", "aria-label": "Refresh", title: "Refresh", click: refresh },
      icon("refresh"),
    ),
  ];
}

function zoneChoice() {
  const chosen = currentZone();
  const names = [...new Set([UTC, chosen, ...Intl.supportedValuesOf("timeZone")])];
  const select = el(
    "select",
    {},
    el("option", { value: "" }, "This browser's"),
    names.map((name) => el("option", { selected: name === chosen && name !== BROWSER_ZONE }, name)),
  );
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    chooseZone(select.value);
  };
  const use = el("button", { class: "button", "aria-label": "Use this zone" }, "Use");
  return el("form", { class: "custom-range zone", submit }, el("label", "field", "Time zone", select), use);
}

/** @param {Range} range */
function customRange({ bounds }) {
  const [from, to] = [bounds.from, bounds.to].map(timeInput);
  const check = () => to.input.setCustomValidity(to.time() <= from.time() ? "The end must be after the start." : "");
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    go(linkHere(between(from.time(), to.time())));
  };
  return el(
    "form",
    { class: "custom-range", submit, input: check },
    el("label", "field", zoned("From"), from.input),
    el("label", "field", zoned("To"), to.input),
    el("button", "button", "Apply"),
  );
}

/** @param {string | undefined} bound */
function timeInput(bound) {
  const input = el("input", { type: "datetime-local", required: true, step: 1, max: "9999-12-29T23:59" });
  const given = Math.floor(boundOf(bound) / 1000) * 1000;
  const shown = Number.isNaN(given) ? NaN : wallTime(given);
  input.valueAsNumber = shown;
  // Clocks show one hour a year twice, so a time that is left alone is not read back.
  const time = () => (!input.value ? NaN : input.valueAsNumber === shown ? given : instantOf(input.valueAsNumber));
  return { input, time };
}
