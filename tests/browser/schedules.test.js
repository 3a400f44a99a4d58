import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { button, dashboardAt, expectTexts, fact, region } from "./support/browser.js";
import { WEEK } from "./support/events.js";
import { startServiceWith } from "./support/service.js";

/** Stands in for a bucket that takes any file, and a Databricks warehouse that has no rows. */
const outside = { refuses: false };
const server = createServer(async (request, response) => {
  await once(request.resume(), "end");
  if (request.method === "PUT") {
    if (!outside.refuses) return response.end();
    return response.writeHead(403).end("<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>");
  }
  const status = outside.refuses ? { state: "FAILED", error: { message: "no grant" } } : { state: "SUCCEEDED" };
  response.end(JSON.stringify({ statement_id: "1", status, manifest: { schema: { columns: [] } } }));
});

const { service, endpoint } = await startServiceWith(server);
const test = dashboardAt(service.url);

/** @type {(page: import("playwright-core").Page, label: string) => Promise<void>} */
const expectHealth = (page, label) => expectTexts(page.locator(".scheduled .badge"), [label]);

test("an export is added, run, paused and resumed, and lists its jobs", async (page) => {
  const key = await service.tenantWith("archive", WEEK);
  await page.goto(`/#/exports?key=${key}`);
  await button(page, "Add export").click();
  const { externalId } = await service.call(key, "GET", "/v1/tenant");
  await page.getByText(externalId).waitFor();
  await page.getByLabel("Name").fill("Nightly");
  await page.getByLabel("Destination").selectOption("This deployment's archive");
  await page.getByLabel("Schedule").selectOption("Every 24 hours");
  await button(page, "Test and add").click();
  // The seven queries, and the making of the key and of the export.
  await expectTexts(fact(region(page, "Nightly"), "Delivered events"), ["9"]);
  await expectHealth(page, "Healthy");

  await page.getByRole("link", { name: "History" }).click();
  await button(page, "Run now").click();
  await expectTexts(region(page, "Job history").locator("td:nth-child(4)"), ["0", "9"]);
  await button(page, "Pause").click();
  await expectHealth(page, "Paused");
  const [{ enabled, interval }] = (await service.call(key, "GET", "/v1/exports")).exports;
  assert.deepEqual([enabled, interval], [false, "EVERY_24_HOURS"]);
  await button(page, "Resume").click();
  await expectHealth(page, "Healthy");
});

test("a bucket that refuses is explained, when adding it and afterwards", async (page) => {
  await page.goto(`/#/exports?key=${service.createKey("bucket")}`);
  await button(page, "Add export").click();
  await page.getByLabel("Destination").selectOption("Amazon S3, by access key");
  const fields = {
    Bucket: "audit",
    Region: "eu-west-1",
    "Access key ID": "AKIAMADEUPMADEUP0000",
    "Secret access key": "made-up-secret",
  };
  for (const [label, value] of Object.entries(fields)) await page.getByRole("textbox", { name: label }).fill(value);
  await page.getByLabel("Custom endpoint").fill(endpoint);
  outside.refuses = true;
  await button(page, "Test and add").click();
  await page.getByRole("alert").getByText("AccessDenied").waitFor();
  outside.refuses = false;
  await button(page, "Test and add").click();
  await expectTexts(fact(page, "Delivered events"), ["2"]);
  assert.equal(await page.locator("input").count(), 0);

  outside.refuses = true;
  await button(page, "Run now").click();
  await expectHealth(page, "Failing");
  await page.getByText(/Last error.*AccessDenied/).waitFor();
});

test("a collector shows its health, its last error and its runs", async (page) => {
  outside.refuses = false;
  const key = service.createKey("warehouse");
  const source = {
    type: "databricks",
    host: "made-up.cloud.databricks.com",
    warehouseId: "0123456789abcdef",
    token: "made-up",
    endpoint,
  };
  await service.call(key, "POST", "/v1/collectors", { name: "Lakehouse", interval: "EVERY_24_HOURS", source });
  await page.goto(`/#/collectors?key=${key}`);
  await region(page, "Lakehouse").getByRole("link", { name: "History" }).click();
  await region(page, "Run history").getByText("Succeeded").first().waitFor();
  await expectHealth(page, "Healthy");
  await expectTexts(fact(page, "Lag"), ["On time"]);

  outside.refuses = true;
  await button(page, "Run now").click();
  await expectHealth(page, "Failing");
  await page.getByText(/Last error.*no grant/).waitFor();
  await region(page, "Run history").getByText("no grant").first().waitFor();
});
