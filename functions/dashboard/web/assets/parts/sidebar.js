// The menu, who is signed in, the theme switch and the way out.

import { call, whoAmI } from "../core/api.js";
import { el } from "../core/dom.js";
import { linkTo } from "../core/route.js";
import { currentKey, signOut } from "../core/session.js";
import { icon } from "./icons.js";
import { messageOf, toast } from "./states.js";

const THEME_ITEM = "uam.theme";

const SECTIONS = /** @type {const} */ ([
  ["/", "Overview", "overview"],
  ["/events", "Events", "search"],
  ["/users", "Users", "user"],
  ["/datasources", "Data sources", "table"],
  ["/alerts", "Alerts", "bell"],
  ["/monitors", "Monitors", "eye"],
  ["/channels", "Channels", "send"],
  ["/registry", "Registry", "tag"],
  ["/exports", "Exports", "upload"],
  ["/collectors", "Collectors", "download"],
  ["/keys", "Keys", "key"],
  ["/sign-in", "Sign-in", "lock"],
]);

export function brand() {
  const logo = document.querySelector("link[rel=icon]")?.getAttribute("href") ?? "";
  return el("div", "brand", el("img", { src: logo, alt: "" }), el("span", {}, "UAM ", el("b", {}, "Detect")));
}

export function sidebar() {
  const [account, name] = [el("p", { class: "tenant", hidden: true }), el("p", { class: "who", hidden: true })];
  whoAmI().then(
    ({ tenant, actor, credential }) => {
      account.append(el("small", {}, "Tenant"), el("span", "truncate", tenant));
      const label = credential === "key" ? "API key" : "Signed in as";
      name.append(el("small", {}, label), el("span", { class: "truncate", title: actor.email }, actor.name));
      account.hidden = name.hidden = false;
    },
    // The page shows the same failure, with more room to explain it.
    () => {},
  );
  const links = SECTIONS.map(([path, label, picture]) => el("a", { "data-path": path }, icon(picture), label));
  const controls = el(
    "div",
    "account",
    name,
    account,
    el("button", { click: switchTheme, "aria-label": "Switch theme", title: "Switch theme" }, icon("theme")),
    el("button", { click: leave, "aria-label": "Sign out", title: "Sign out" }, icon("leave")),
  );
  return el("aside", "sidebar", brand(), el("nav", { "aria-label": "Pages" }, links), controls);
}

/** A cookie that outlived a key would sign the next visitor in. */
async function leave() {
  try {
    await call("auth/logout", { method: "POST" });
  } catch (error) {
    if (currentKey() === null) return toast(`You are still signed in. ${messageOf(error)}`, "danger");
  }
  signOut();
}

/**
 * Also gives each link the present time range.
 * @param {HTMLElement} menu
 * @param {string} path
 */
export function markSection(menu, path) {
  for (const link of menu.querySelectorAll("a")) {
    link.href = linkTo(link.dataset.path ?? "/");
    link.ariaCurrent = link.dataset.path === path ? "page" : null;
  }
}

/** Until the user chooses, the system's setting holds. */
export function applyTheme() {
  document.documentElement.dataset.theme = localStorage.getItem(THEME_ITEM) ?? "";
}

function switchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const present = document.documentElement.dataset.theme || system;
  localStorage.setItem(THEME_ITEM, present === "dark" ? "light" : "dark");
  applyTheme();
}
