// The registry: its tables and users, one table's columns, and what tags stand for.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { number } from "../core/format.js";
import { go, linkHere, linkTo } from "../core/route.js";
import { labelOf } from "../model/vocabulary.js";
import { icon } from "../parts/icons.js";
import { chips, entryView, origin, sensitivityBadge } from "../parts/registry-entry.js";
import { emptyState } from "../parts/states.js";
import { tagRules } from "../parts/tag-rules.js";
import { backLink, table } from "../parts/widgets.js";

/** @import { Page } from "../parts/frame.js" */
/** @import { Source } from "../parts/registry-entry.js" */

/** @typedef {{ id: string, name?: string, accounts: { technology: string, username: string }[], groups: string[], origin?: string }} User */

const VIEWS = { datasources: "Tables", users: "Users", rules: "Tag rules" };
const PAGE_SIZE = 50;

/**
 * @param {URLSearchParams} parameters
 * @returns {Page}
 */
export function registryPage(parameters) {
  const id = parameters.get("id");
  if (id) {
    const parent = backLink(linkTo("/registry"), "Registry");
    return { title: "Registry entry", parent, load: (signal) => entryView(id, signal) };
  }
  const view = Object.keys(VIEWS).find((name) => name === parameters.get("view")) ?? "datasources";
  const tools = Object.entries(VIEWS).map(([name, label]) => {
    const [href, isShown] = [linkTo("/registry", { view: name }), name === view];
    return el("a", { class: isShown ? "button primary" : "button", href, "aria-current": isShown && "true" }, label);
  });
  return {
    title: "Registry",
    subtitle: "What events are enriched with. Collectors sync it, and what you enter wins.",
    tools,
    bar: [view !== "rules" && searchBox(parameters.get("q") ?? "")],
    load: (signal) => (view === "rules" ? tagRules(signal) : list(view, parameters, signal)),
  };
}

/** @param {string} value */
function searchBox(value) {
  const label = "Find by name, tag or group";
  const input = el("input", { type: "search", id: "search", value, placeholder: label, "aria-label": label });
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    go(linkHere({ q: input.value.trim() || undefined, cursor: undefined }));
  };
  return el("form", { class: "bar-row", role: "search", submit }, el("div", "search", icon("search"), input));
}

/**
 * @param {string} view
 * @param {URLSearchParams} parameters
 * @param {AbortSignal} signal
 */
async function list(view, parameters, signal) {
  const q = parameters.get("q") ?? "";
  const rows = [];
  /** @type {string | null} */
  let cursor = parameters.get("cursor") ?? "";
  // A search gives up on a page after so many entries, and says where to go on.
  while (cursor !== null && rows.length < PAGE_SIZE) {
    const query = new URLSearchParams({ q, cursor, limit: String(PAGE_SIZE - rows.length) });
    /** @type {{ datasources?: Source[], users?: User[], next: string | null }} */
    const page = await call(`v1/registry/${view}?${query}`, { signal });
    rows.push(...(page.datasources ?? []).map(sourceRow), ...(page.users ?? []).map(userRow));
    cursor = page.next;
  }
  if (rows.length === 0 && q) return emptyState("Nothing matches", "A part of a name is enough.");
  if (rows.length === 0) {
    const link = el("a", { href: linkTo("/collectors") }, "collector");
    const advice = ["A ", link, " can fill it, and so can ", el("code", {}, "uam registry load"), "."];
    return emptyState("Nothing is registered yet", advice, null, "table");
  }
  const headings =
    view === "users"
      ? ["User", "Name", "Accounts", "Groups", "Origin"]
      : ["Table", "Platform", "Tags", "Sensitivity", "#Columns", "#Classified", "Origin"];
  const first = parameters.has("cursor") && el("a", { href: linkHere({ cursor: undefined }) }, "First page");
  const next = cursor && el("a", { href: linkHere({ cursor }) }, "Next page");
  return el("div", "stack", el("div", "card", table(headings, rows)), el("div", "tools", first, next));
}

/** @param {Source} source */
function sourceRow(source) {
  return [
    el("a", { class: "name", href: linkTo("/registry", { id: source.id }) }, source.object),
    labelOf("technology", source.technology),
    chips(source.tags),
    sensitivityBadge(source.sensitivity),
    number(source.columns.length),
    number(source.columns.filter((column) => column.sensitivity).length),
    origin(source),
  ];
}

/** @param {User} user */
function userRow(user) {
  const accounts = user.accounts.map(({ technology, username }) => `${labelOf("technology", technology)}: ${username}`);
  return [user.id, user.name, chips(accounts), chips(user.groups), origin(user)];
}
