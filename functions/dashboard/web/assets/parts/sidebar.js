// The menu, the tenant's name, the theme switch and the way out.

import { tenantOf } from "../core/api.js";
import { el, visible } from "../core/dom.js";
import { linkTo } from "../core/route.js";
import { signOut } from "../core/session.js";
import { icon } from "./icons.js";

const THEME_ITEM = "uam.theme";

const SECTIONS = /** @type {const} */ ([
  ["/", "Overview", "overview"],
  ["/events", "Events", "search"],
  ["/users", "Users", "user"],
  ["/datasources", "Data sources", "table"],
  ["/exports", "Exports", "upload"],
  ["/collectors", "Collectors", "download"],
]);

export function brand() {
  const logo = document.querySelector("link[rel=icon]")?.getAttribute("href") ?? "";
  return el("div", "brand", el("img", { src: logo, alt: "" }), el("span", {}, "UAM ", el("b", {}, "Detect")));
}

export function sidebar() {
  const tenant = el("span", "truncate");
  const account = el("p", { class: "tenant", hidden: true }, el("small", {}, "Tenant"), tenant);
  tenantOf().then(
    (name) => ([tenant.textContent, account.hidden] = [visible(name), !name]),
    // The page shows the same failure, with more room to explain it.
    () => {},
  );
  const links = SECTIONS.map(([path, label, picture]) => el("a", { "data-path": path }, icon(picture), label));
  const controls = el(
    "div",
    "account",
    account,
    el("button", { click: switchTheme, "aria-label": "Switch theme", title: "Switch theme" }, icon("theme")),
    el("button", { click: () => signOut(), "aria-label": "Sign out", title: "Sign out" }, icon("leave")),
  );
  return el("aside", "sidebar", brand(), el("nav", { "aria-label": "Pages" }, links), controls);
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
