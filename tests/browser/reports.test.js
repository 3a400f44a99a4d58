import { after } from "node:test";
import { dashboardAt, expectTexts, expectTotal, fact, region, sentences } from "./support/browser.js";
import { WEEK } from "./support/events.js";
import { startService } from "./support/service.js";

const service = await startService();
after(service.stop);
const test = dashboardAt(service.url);
// Making the key is an event too, by `operator`.
const key = await service.tenantWith("acme", WEEK);

/** @type {(page: import("playwright-core").Page, title: string, rows: string[]) => Promise<void>} */
const expectRanking = (page, title, rows) => expectTexts(region(page, title).getByRole("listitem"), rows);

test("the overview counts the last 24 hours, and only successful queries as accesses", async (page) => {
  await page.goto(`/#/?key=${key}`);
  await expectTexts(region(page, "Totals").getByRole("link"), [
    "Events 7 by 3 users",
    "Queries 6 on 2 data sources",
    "Sensitive 0 0% of queries",
    "Highly sensitive 2 33.3% of queries",
    "Refusals 1 14.3% of events",
  ]);
  await expectRanking(page, "Most active users", ["ada@example.com 4", "bo@example.com 2", "operator 1"]);
  await expectRanking(page, "Most accessed data sources", ["Orders 3", "Salaries 1"]);
  await expectRanking(page, "Most accessed columns", ["MAIN.ORDERS.AMOUNT 3", "MAIN.SALARIES.SALARY 1"]);
  await expectRanking(page, "Most accessed tags", ["PII 1"]);
  await expectTexts(sentences(page), ["Bo was not allowed to query Salaries on Snowflake"]);

  await page.locator("#range").click();
  await page.getByRole("link", { name: "Last 7 days" }).click();
  await expectRanking(page, "Most accessed tags", ["PII 2"]);
});

test("totals, bars, legends and rankings lead to as many events as they count", async (page) => {
  await page.goto(`/#/?range=7d&key=${key}`);
  const [outcomes, sensitivities] = [region(page, "Activity by outcome"), region(page, "Queries by sensitivity")];
  for (const [link, total] of /** @type {const} */ ([
    [region(page, "Totals").getByRole("link", { name: /^Highly sensitive/ }), "3 events"],
    [outcomes.getByRole("link", { name: "Failed" }), "1 event"],
    [sensitivities.getByRole("link", { name: "Not sensitive" }), "4 events"],
    [sensitivities.locator(".bar").first(), "1 event"],
    [region(page, "Most active users").getByRole("link", { name: "4 events: ada" }), "4 events"],
    [
      region(page, "Most accessed columns").getByRole("link", { name: "MAIN.SALARIES.SALARY", exact: true }),
      "2 events",
    ],
    [region(page, "Recent refusals").getByRole("link", { name: "View all" }), "1 event"],
  ])) {
    await link.click();
    await expectTotal(page, total);
    await page.goBack();
  }
});

test("a user's page is of that user alone", async (page) => {
  await page.goto(`/#/users?key=${key}`);
  const rows = ["ada@example.com 4 4 0 1 0", "bo@example.com 2 2 0 1 1", "operator 1 0 0 0 0"];
  await expectTexts(page.locator("tbody tr"), rows);
  await page.getByRole("link", { name: "bo@example.com" }).click();
  await expectRanking(page, "Data sources accessed", ["Orders 1"]);
  await expectTexts(fact(page, "Groups"), ["analysts"]);
  await expectTexts(sentences(page), [
    "Bo was not allowed to query Salaries on Snowflake",
    "Bo queried Orders on Snowflake",
  ]);
  await region(page, "Totals")
    .getByRole("link", { name: /^Queries/ })
    .click();
  await expectTotal(page, "2 events");
});

test("a data source's page tells who read it from who was refused", async (page) => {
  await page.goto(`/#/datasources?range=7d&key=${key}`);
  await expectTexts(page.locator("tbody tr"), ["Orders 4 4 0 0 0", "Salaries 3 3 0 3 1"]);
  await page.getByRole("link", { name: "Salaries" }).click();
  await expectRanking(page, "Accessed by", ["ada@example.com 1", "cy@example.com 1"]);
  await expectRanking(page, "Refused users", ["bo@example.com 1"]);
  await region(page, "Accessed by").getByRole("link", { name: "cy@example.com", exact: true }).click();
  await expectTexts(page.getByRole("heading", { level: 1 }), ["cy@example.com"]);
});

test("a quiet time range offers a wider one", async (page) => {
  await page.goto(`/#/users?id=cy@example.com&key=${key}`);
  await page.getByRole("link", { name: "Show all kept events" }).click();
  await expectTexts(sentences(page), ["Cy queried Salaries on Snowflake"]);
});
