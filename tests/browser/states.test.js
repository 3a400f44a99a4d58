// The browser stands in for the network here, to hold up, fail or alter the service's answers.

import assert from "node:assert/strict";
import { after } from "node:test";
import { button, dashboardAt, expectTexts, expectTotal } from "./support/browser.js";
import { WEEK } from "./support/events.js";
import { startService } from "./support/service.js";

const service = await startService();
after(service.stop);
const test = dashboardAt(service.url);
const key = await service.tenantWith("acme", WEEK);

const SEARCH = /\/v1\/events\?/;

test("a slow search shows that it is loading, and a later one overtakes it", async (page) => {
  await page.route(/q=salaries/, () => {});
  const cancelled = page.waitForEvent("requestfailed");
  await page.goto(`/#/events?q=salaries&key=${key}`);
  await page.getByRole("status", { name: "Loading" }).waitFor();
  await page.getByLabel("Search events").fill("orders");
  await page.keyboard.press("Enter");
  await expectTotal(page, "4 events");
  assert.match((await cancelled).url(), /q=salaries/);
});

test("a lost connection and a gateway's error are explained, and can be tried again", async (page) => {
  const explanation = page.getByRole("alert").locator("p");
  await page.route(SEARCH, (route) => route.abort());
  await page.goto(`/#/events?q=orders&key=${key}`);
  await expectTexts(explanation, ["The service cannot be reached; check your connection."]);
  await page.route(SEARCH, (route) => route.fulfill({ status: 502, body: "<h1>Bad gateway</h1>" }));
  await button(page, "Try again").click();
  await expectTexts(explanation, ["The service answered 502."]);
  await page.unroute(SEARCH);
  await button(page, "Try again").click();
  await expectTotal(page, "4 events");
});

test("a partial answer is flagged, and is not saved as if it were whole", async (page) => {
  await page.route(SEARCH, async (route) => {
    const answer = await (await route.fetch()).json();
    await route.fulfill({ json: { ...answer, partial: true } });
  });
  await page.goto(`/#/events?key=${key}`);
  await page.getByText("Some events have not been searched yet, so counts may be low.").waitFor();
  await page.locator("#download").click();
  await page.getByRole("button", { name: "CSV" }).click();
  await page.getByRole("dialog").getByText("Nothing was saved. Some events have not been searched yet").waitFor();
});

test("each page says when it has nothing to show", async (page) => {
  await page.goto(`/#/?key=${key}`);
  for (const [address, title] of [
    ["/?to=2001-01-01", "No activity in this time range"],
    ["/events?q=unheard", "No events match"],
    ["/datasources?to=2001-01-01", "No activity in this time range"],
    ["/exports", "No exports yet"],
    ["/exports?id=0000000000000000", "Not found"],
    ["/collectors", "No collectors yet"],
    ["/registry", "Nothing is registered yet"],
    ["/events?from=yesterday", "The search cannot be read"],
    ["/nowhere", "There is no such page"],
    ["/events?event=unheard", "Not found"],
  ]) {
    await page.goto(`/#${address}`);
    await expectTexts(page.locator(".state h2"), [title]);
  }
});
