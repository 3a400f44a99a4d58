// Scopes and the limit on what a reader sees: in words, and as fields of a form.

import { whoAmI } from "../core/api.js";
import { el } from "../core/dom.js";
import { FACETS, labelOf } from "../model/vocabulary.js";
import { field } from "./form.js";
import { notice } from "./states.js";

/** @import { Only } from "../core/api.js" */

export const SEEN_WHOLE = "An event that matches is seen whole, including any other tables that it names.";

const SCOPES = { read: "Read events", ingest: "Send events", admin: "Administer" };

/**
 * Such as `tag HR or Payroll and platform Snowflake`.
 * @param {Only} only
 */
function inWords(only) {
  const part = (/** @type {[string, string[]]} */ [facet, values]) =>
    `${FACETS.get(facet)?.toLowerCase() ?? facet} ${values.map((value) => `“${labelOf(facet, value)}”`).join(" or ")}`;
  return Object.entries(only).map(part).join(" and ");
}

/**
 * @param {string[]} scopes
 * @param {(Only | null | undefined)[] | null} limits An event must match one.
 */
export function rightsInWords(scopes, limits) {
  const set = (limits ?? []).flatMap((only) => (only ? [inWords(only)] : []));
  return scopes.join(", ") + (set.length > 0 ? `: only events with ${set.join(", or with ")}` : "");
}

/** Tells a limited reader so, since every count on every page is then of their part alone. */
export function limitNotice() {
  const place = el("div", { class: "limit", hidden: true });
  whoAmI().then(
    ({ granted, only }) => {
      const limits = [granted?.map(inWords).join(", or with "), only && inWords(only)].filter(Boolean);
      if (limits.length === 0) return;
      place.append(notice("neutral", `You see only events with ${limits.join("; and of those, only ones with ")}.`));
      place.hidden = false;
    },
    () => {},
  );
  return place;
}

/**
 * The scopes and the limit of a key or a grant.
 * @param {{ scopes: string[], only?: Only | null }} rights
 */
export function rightsFields(rights) {
  const boxes = Object.keys(SCOPES).map((value) =>
    el("input", { type: "checkbox", value, checked: rights.scopes.includes(value) }),
  );
  const labels = Object.values(SCOPES).map((label, index) => el("label", "check", boxes[index], label));
  const limit = el("textarea", { class: "limit-field", rows: 2, placeholder: "tag=HR", spellcheck: "false" });
  const lines = Object.entries(rights.only ?? {}).flatMap(([facet, values]) => values.map((it) => `${facet}=${it}`));
  limit.value = lines.join("\n");
  const untouched = limit.value;
  return {
    elements: [
      el("fieldset", "scopes", el("legend", {}, "May"), labels),
      field("Only events with (optional; one a line, such as tag=HR, object=…, technology=… or actor=…)", limit),
    ],
    read: () => ({
      scopes: boxes.filter((box) => box.checked).map((box) => box.value),
      // A value that came through the API may hold what a line cannot.
      only: limit.value === untouched ? rights.only : parsed(limit.value),
    }),
  };
}

/** @param {string} text */
function parsed(text) {
  /** @type {Map<string, string[]>} */
  const only = new Map();
  for (const line of text.split("\n").filter((it) => it.trim())) {
    const [, facet, value] = /^\s*(\w+)\s*=\s*(.*?)\s*$/.exec(line) ?? [];
    if (!facet) throw new Error(`write the limit “${line}” like \`tag=HR\``);
    only.set(facet, [...(only.get(facet) ?? []), value]);
  }
  return only.size > 0 ? Object.fromEntries(only) : undefined;
}
