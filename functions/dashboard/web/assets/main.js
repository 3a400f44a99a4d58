// Shows the page that the URL names.

import { currentRoute, go, linkHere } from "./core/route.js";
import { currentKey, takeKeyFromLink } from "./core/session.js";
import { collectorsPage } from "./pages/collectors.js";
import { dataSourcesPage } from "./pages/data-sources.js";
import { eventsPage } from "./pages/events.js";
import { exportsPage } from "./pages/exports.js";
import { overviewPage } from "./pages/overview.js";
import { signInPage } from "./pages/sign-in.js";
import { usersPage } from "./pages/users.js";
import { showEvent } from "./parts/event-dialog.js";
import { Frame } from "./parts/frame.js";
import { applyTheme } from "./parts/sidebar.js";
import { emptyState } from "./parts/states.js";

/** @import { Page } from "./parts/frame.js" */

/** @type {Map<string, (parameters: URLSearchParams) => Page>} */
const PAGES = new Map([
  ["/", overviewPage],
  ["/events", eventsPage],
  ["/users", usersPage],
  ["/datasources", dataSourcesPage],
  ["/exports", exportsPage],
  ["/collectors", collectorsPage],
]);

/** @returns {Page} */
function missingPage() {
  return {
    title: "Page not found",
    load: async () => emptyState("There is no such page", "Choose one from the menu."),
  };
}

/** @type {Frame | undefined} */
let frame;
/** The link to what the frame shows, which is the same whether or not an event is open over it. */
let shown = "";

/** @param {string} signOutReason */
function start(signOutReason = "") {
  frame?.stop();
  [frame, shown] = [undefined, ""];
  showEvent(null);
  if (!currentKey()) return document.body.replaceChildren(signInPage(signOutReason));
  frame = new Frame(document.body);
  navigate();
}

function navigate() {
  if (takeKeyFromLink()) return start();
  if (!frame) return;
  const { path, parameters } = currentRoute();
  if (shown !== linkHere({})) frame.show(path, (PAGES.get(path) ?? missingPage)(parameters));
  shown = linkHere({});
  showEvent(parameters.get("event"));
}

/** @param {KeyboardEvent} event */
function searchOnSlash(event) {
  const isBusy = document.activeElement?.matches("input, select") || document.querySelector("dialog[open]");
  if (event.key !== "/" || event.ctrlKey || event.metaKey || isBusy || !frame) return;
  event.preventDefault();
  if (!document.getElementById("search")) {
    go("#/events");
    navigate();
  }
  document.getElementById("search")?.focus();
}

addEventListener("hashchange", navigate);
addEventListener("keydown", searchOnSlash);
addEventListener("session", (event) => start(/** @type {CustomEvent<string>} */ (event).detail));
addEventListener("refresh", () => {
  shown = "";
  navigate();
});
applyTheme();
takeKeyFromLink();
start();
