// The browser's own zone is Kathmandu's, 5 hours and 45 minutes ahead of UTC.

import assert from "node:assert/strict";
import { after } from "node:test";
import { button, dashboardAt, expectTexts, expectTotal } from "./support/browser.js";
import { query } from "./support/events.js";
import { startService } from "./support/service.js";

/** @import { Page } from "playwright-core" */

const service = await startService();
after(service.stop);
const test = dashboardAt(service.url);
// In Berlin, 27 October 2024 had 25 hours. These are just before it, its start, 02:30 twice, its end, and just after.
const TIMES = ["26T21:59", "26T22:00", "27T00:30", "27T01:30", "27T22:59", "27T23:00"];
const key = await service.tenantWith(
  "acme",
  TIMES.map((time) => query({ id: time, at: `2024-10-${time}:00Z` })),
);
const BERLIN = `timeZone=Europe/Berlin&action=QUERY&key=${key}`;

/** @type {(page: Page, expected: string[]) => Promise<void>} */
const expectTimes = (page, expected) => expectTexts(page.locator(".event-row time"), expected);

/** @type {(page: Page) => Promise<(string | null)[]>} */
const bars = (page) => page.locator(".bar").evaluateAll((all) => all.map((bar) => bar.getAttribute("aria-label")));

/** @type {(page: Page, zone: string) => Promise<void>} */
async function choose(page, zone) {
  await page.locator("#range").click();
  await page.getByLabel("Time zone").selectOption(zone);
  await button(page, "Use this zone").click();
}

test("times are the browser's until a zone is chosen, which links and later visits keep", async (page) => {
  const address = "/#/events?from=2024-10-27T23:00:00Z&action=QUERY";
  await page.goto(`${address}&key=${key}`);
  await expectTimes(page, ["Oct 28 2024, 04:45:00"]);
  await choose(page, "UTC");
  await expectTimes(page, ["Oct 27 2024, 23:00:00"]);
  await expectTexts(page.locator("#range"), ["Since Oct 27 2024, 23:00:00 UTC"]);
  await page.getByRole("link", { name: "Overview" }).click();
  await page.getByText("Times are in UTC.").waitFor();
  assert.match(page.url(), /timeZone=UTC/);

  await page.goto(`${address}&timeZone=America/New_York`);
  await page.locator(".event-row").click();
  await expectTexts(page.locator(".byline .muted"), ["Oct 27 2024, 19:00:00 EDT"]);
  await page.goto(`${address}&timeZone=Nowhere`);
  await expectTimes(page, ["Oct 27 2024, 23:00:00"]);
  await choose(page, "");
  await expectTimes(page, ["Oct 28 2024, 04:45:00"]);
});

test("a day of 25 hours is one bar, which leads to all its events", async (page) => {
  await page.clock.setFixedTime("2024-10-28T12:00:00Z");
  await page.goto(`/#/events?range=30d&${BERLIN}`);
  await expectTotal(page, "6 events");
  assert.deepEqual(await bars(page), ["Oct 26 GMT+2: 1 event", "Oct 27 GMT+2: 4 events", "Oct 28 GMT+1: 1 event"]);
  assert.equal(await page.locator(".tick").first().textContent(), "Sep 28");
  await page.locator(".bar").nth(1).click();
  await expectTimes(page, ["Oct 27, 23:59:00", "Oct 27, 02:30:00", "Oct 27, 02:30:00", "Oct 27, 00:00:00"]);
  const ticks = ["Oct 27", "04:00", "08:00", "12:00", "16:00", "20:00"];
  assert.deepEqual(await page.locator(".tick").allTextContents(), ticks);
});

test("the hour that clocks repeat is told apart, and stays so in the range's form", async (page) => {
  await page.goto(`/#/events?from=2024-10-27&to=2024-10-28&${BERLIN}`);
  await expectTexts(page.locator("#range"), ["Oct 27 2024 GMT+2"]);
  await page.getByRole("link", { name: "02:30 – 02:45 GMT+2: 1 event" }).waitFor();
  await page.getByRole("link", { name: "02:30 – 02:45 GMT+1: 1 event" }).click();
  await expectTotal(page, "1 event");
  await page.locator("#range").click();
  assert.equal(await page.getByLabel("From (Europe/Berlin)").inputValue(), "2024-10-27T02:30");
  await page.getByLabel("To (Europe/Berlin)").fill("2024-10-28T00:00");
  await button(page, "Apply").click();
  await expectTimes(page, ["Oct 27 2024, 23:59:00", "Oct 27 2024, 02:30:00"]);
});

test("a bar that starts before the range leads only to what it counts", async (page) => {
  await page.goto(`/#/events?from=2024-10-27T01:00:00Z&to=2025-01-01&${BERLIN}`);
  await page.getByRole("link", { name: /^Oct 27 2024, 02:00 .*: 2 events/ }).click();
  await expectTotal(page, "2 events");
});

test("a date in a query is a local day", async (page) => {
  await page.goto(`/#/events?range=all&q=eventTimestamp:[2024-10-27 TO 2024-10-27]&${BERLIN}`);
  await expectTotal(page, "4 events");
});
