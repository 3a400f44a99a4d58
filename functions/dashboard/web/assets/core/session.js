// The API key. It lasts as long as the tab, unless the user asks to stay signed in.

import { currentRoute, linkHere } from "./route.js";

const ITEM = "uam.key";

export function currentKey() {
  return sessionStorage.getItem(ITEM) ?? localStorage.getItem(ITEM);
}

/**
 * @param {string} key
 * @param {boolean} stays
 */
export function signIn(key, stays) {
  (stays ? localStorage : sessionStorage).setItem(ITEM, key);
  dispatchEvent(new CustomEvent("session", { detail: "" }));
}

/** @param {string} reason For the sign-in page to show. */
export function signOut(reason = "") {
  const key = currentKey();
  sessionStorage.removeItem(ITEM);
  if (localStorage.getItem(ITEM) === key) localStorage.removeItem(ITEM);
  dispatchEvent(new CustomEvent("session", { detail: reason }));
}

/** Moves a link's key out of the address bar and the tab's history. False if it had none. */
export function takeKeyFromLink() {
  const { parameters } = currentRoute();
  const key = parameters.get("key");
  if (key === null) return false;
  history.replaceState(null, "", linkHere({ key: undefined, event: parameters.getAll("event") }));
  sessionStorage.setItem(ITEM, key);
  return true;
}
