// SQL and JSON, coloured, with a button that copies them exactly.

import { el } from "../core/dom.js";
import { icon } from "./icons.js";
import { toast } from "./states.js";

/** Longer text stays plain: an element for each word would freeze the page. */
const LONGEST_COLOURED = 100_000;

const KEYWORDS =
  "all alter and as asc between by case copy create delete desc distinct drop else end exists from grant group having in " +
  "inner insert into is join left like limit merge not null on or order outer over revoke right select set table then " +
  "union update using values view when where with";

/** A group's name is the class of what it matches. */
const GRAMMARS = {
  sql: new RegExp(
    String.raw`(?<comment>--.*|/\*[^]*?(?:\*/|$))|(?<string>'[^']*')|(?<literal>\b\d[\d.]*\b)|(?<keyword>\b(?:${KEYWORDS.replaceAll(" ", "|")})\b)`,
    "gi",
  ),
  json: /(?<keyword>"[^"\\]*(?:\\.[^"\\]*)*"(?=:))|(?<string>"[^"\\]*(?:\\.[^"\\]*)*")|(?<literal>[\w.+-]+)/g,
};

/**
 * @param {keyof typeof GRAMMARS} language
 * @param {string} source
 */
export function codeBlock(language, source) {
  const label = `Copy the ${language.toUpperCase()}`;
  const button = el(
    "button",
    { class: "button quiet", "aria-label": label, title: label, click: () => copy(source) },
    icon("copy"),
  );
  const content = source.length > LONGEST_COLOURED ? source : coloured(GRAMMARS[language], source);
  return el("div", "code", el("pre", { tabindex: 0 }, content), button);
}

/**
 * @param {RegExp} grammar
 * @param {string} source
 */
function coloured(grammar, source) {
  const pieces = [];
  let end = 0;
  for (const { 0: token, index, groups = {} } of source.matchAll(grammar)) {
    pieces.push(
      source.slice(end, index),
      el("span", { class: Object.keys(groups).find((name) => groups[name]) }, token),
    );
    end = index + token.length;
  }
  return [...pieces, source.slice(end)];
}

/** @param {string} source */
export async function copy(source) {
  try {
    await navigator.clipboard.writeText(source);
    toast("Copied.");
  } catch {
    toast("The browser does not allow copying here. Select the text instead.", "danger");
  }
}
