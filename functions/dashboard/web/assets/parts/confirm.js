// Asks before something is deleted.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { attempt } from "./form.js";
import { refresh, toast } from "./states.js";
import { openDialog } from "./widgets.js";

/**
 * A button that deletes `path`, once the user has read the consequence.
 * @param {string} path
 * @param {{ label: string, title: string, consequence: string, done: string }} words
 * @param {() => unknown} next
 */
export function deleteButton(path, { label, title, consequence, done }, next = refresh) {
  const ask = () => {
    /** @returns {Promise<void>} */
    const click = () =>
      attempt(button, problem, async () => {
        await call(path, { method: "DELETE" });
        dialog.close();
        toast(done);
        next();
      });
    const [button, problem] = [el("button", { class: "button primary", click }, label), el("div", { role: "alert" })];
    const dialog = openDialog("modal", title, el("div", "form", problem, el("footer", {}, consequence, button)));
  };
  return el("button", { class: "button", "aria-label": title, click: ask }, label);
}
