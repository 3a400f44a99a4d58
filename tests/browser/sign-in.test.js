import assert from "node:assert/strict";
import { after } from "node:test";
import { button, dashboardAt, expectTexts, expectTotal } from "./support/browser.js";
import { WEEK } from "./support/events.js";
import { startService } from "./support/service.js";

const service = await startService();
after(service.stop);
const test = dashboardAt(service.url);
const key = await service.tenantWith("acme", WEEK);

/** @type {(page: import("playwright-core").Page, text: string) => Promise<void>} */
async function enter(page, text) {
  await page.getByLabel("API key").fill(text);
  await page.keyboard.press("Enter");
}

test("a wrong key is explained, and a right one opens the page that was asked for", async (page) => {
  await page.goto("/#/events?q=salaries");
  await enter(page, "uam_wröng 🔑");
  await expectTexts(page.getByRole("alert"), ["The key is unknown or has been revoked."]);
  await enter(page, service.createKey("acme", "ingest"));
  await expectTexts(page.getByRole("alert"), ["This key can only send events. Use one with the scope read or admin."]);
  await enter(page, ` ${key} `);
  await expectTotal(page, "2 events");
  await expectTexts(page.locator(".tenant"), ["Tenant acme"]);
  assert.equal(await page.evaluate(() => localStorage.length), 0);
});

test("a link's key leaves the address and the history, lasts through a reload, and goes on signing out", async (page) => {
  await page.goto(`/#/events?q=salaries&key=${key}`);
  await expectTotal(page, "2 events");
  assert.equal(page.url(), `${service.url}/#/events?q=salaries`);
  await page.reload();
  await button(page, "Sign out").click();
  await page.getByLabel("API key").waitFor();
  assert.equal(await page.evaluate(() => sessionStorage.length + localStorage.length), 0);
  await page.goBack();
  assert.equal(page.url(), "about:blank");
});

test("staying signed in carries over to a new tab", async (page) => {
  await page.goto("/");
  await page.getByLabel("Stay signed in").check();
  await enter(page, key);
  await page.getByRole("heading", { name: "Overview" }).waitFor();
  const other = await page.context().newPage();
  await other.goto("/#/events?q=salaries");
  await expectTotal(other, "2 events");
  await button(other, "Sign out").click();
  await other.getByLabel("API key").waitFor();
  assert.equal(await other.evaluate(() => localStorage.length), 0);
});

test("a key that the service does not know ends the session, saying why", async (page) => {
  await page.goto("/#/?key=uam_0000000000000000_gone");
  await expectTexts(page.getByRole("alert"), ["You were signed out: the key is unknown or has been revoked."]);
});

test("a page that the key's scopes do not cover says which scope it needs", async (page) => {
  await page.goto(`/#/exports?key=${service.createKey("acme", "read")}`);
  await page.getByRole("alert").getByText("This needs a key with the scope admin.").waitFor();
  assert.equal(await button(page, "Add export").count(), 0);
  await expectTexts(page.locator(".tenant"), ["Tenant acme"]);
  await page.goto(`/#/events?key=${service.createKey("acme", "admin")}`);
  await page.getByRole("alert").getByText("This needs a key with the scope read.").waitFor();
});

test("another tenant's key shows none of the events", async (page) => {
  await page.goto(`/#/events?q=salaries&key=${key}`);
  await expectTotal(page, "2 events");
  await page.goto(`/#/events?q=salaries&key=${service.createKey("other")}`);
  await page.getByRole("heading", { name: "No events match" }).waitFor();
});
