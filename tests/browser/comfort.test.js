// The keyboard, the two themes and a narrow window.

import assert from "node:assert/strict";
import { after } from "node:test";
import { button, dashboardAt, expectTexts, expectTotal, region } from "./support/browser.js";
import { WEEK, query } from "./support/events.js";
import { startService } from "./support/service.js";

const service = await startService();
after(service.stop);
const test = dashboardAt(service.url);
const LONG_NAME = "x".repeat(150);
const key = await service.tenantWith("acme", [...WEEK, query({ id: "wide", user: LONG_NAME, table: LONG_NAME })]);

/** @type {(page: import("playwright-core").Page, selector: string) => Promise<void>} */
async function tabTo(page, selector) {
  for (let presses = 0; presses < 60; presses++) {
    await page.keyboard.press("Tab");
    if ((await page.locator(`${selector}:focus`).count()) > 0) return;
  }
  assert.fail(`Tab never reached ${selector}`);
}

test("the keyboard alone searches, filters, opens an event and comes back to its row", async (page) => {
  await page.goto(`/#/users?key=${key}`);
  await page.getByRole("table").waitFor();
  await page.keyboard.press("/");
  await page.keyboard.type("orders");
  await page.keyboard.press("Enter");
  await expectTotal(page, "4 events");
  await tabTo(page, "[type=checkbox]");
  await page.keyboard.press("Space");
  await expectTotal(page, "3 events");
  await expectTexts(page.locator("label:has(:focus)"), ["Succeeded 3"]);

  await tabTo(page, ".bar");
  await page.keyboard.press("ArrowLeft");
  assert.equal(await page.locator(".bar").nth(1).and(page.locator(":focus")).count(), 1);
  await expectTexts(page.locator(".tooltip p"), ["Succeeded 1"]);

  await tabTo(page, ".event-row");
  for (const name of ["ArrowDown", "ArrowDown", "Enter"]) await page.keyboard.press(name);
  await expectTexts(page.locator(".sentence"), ["Bo queried Orders on Snowflake"]);
  await page.keyboard.press("Escape");
  await expectTexts(page.locator(".event-row:focus .summary > span"), ["Bo queried Orders on Snowflake"]);
});

test("the theme follows the system until it is switched, and is then remembered", async (page) => {
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  await page.goto(`/#/?key=${key}`);
  const light = await background();
  await page.emulateMedia({ colorScheme: "dark" });
  assert.notEqual(await background(), light);
  await button(page, "Switch theme").click();
  await page.reload();
  assert.equal(await background(), light);
});

test("no page is wider than a narrow window", async (page) => {
  await service.call(key, "POST", "/v1/exports", {
    name: LONG_NAME,
    interval: "EVERY_HOUR",
    destination: { type: "archive" },
  });
  await page.setViewportSize({ width: 360, height: 740 });
  await page.goto(`/#/nowhere?key=${key}`);
  for (const [address, content] of [
    ["/", ".totals"],
    ["/users", "table"],
    [`/datasources?name=${LONG_NAME}`, ".totals"],
    ["/monitors", "table"],
    ["/exports", ".scheduled"],
    [`/events?target=${LONG_NAME}&from=2020-01-01&to=2999-01-01`, ".results"],
    ["/events?event=wide", ".sentence"],
  ]) {
    await page.goto(`/#${address}`);
    await page.locator(content).waitFor();
    const widest = await page
      .locator("html, .detail")
      .evaluateAll((all) => Math.max(...all.map((it) => it.scrollWidth)));
    assert.equal(widest, 360, address);
  }
  await page.keyboard.press("Escape");
  await button(page, "Filters").click();
  await page.getByRole("checkbox", { name: "Refused" }).check();
  await expectTotal(page, "1 event");
  assert.ok(await page.getByRole("checkbox", { name: "Refused" }).isChecked());
  assert.ok(await region(page, "Results").isVisible());
});
