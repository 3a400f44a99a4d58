import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { button, dashboardAt, expectTexts, expectTotal, fact, region, sentences } from "./support/browser.js";
import { query } from "./support/events.js";
import { startServiceWith } from "./support/service.js";

const receiver = { status: 204, ids: /** @type {unknown[]} */ ([]) };
const server = createServer(async (request, response) => {
  await once(request.resume(), "end");
  receiver.ids.push(request.headers["webhook-id"]);
  response.writeHead(receiver.status).end();
});

const { service, endpoint } = await startServiceWith(server);
const test = dashboardAt(service.url);

/** @type {(user: string, count: number) => object[]} */
const refusals = (user, count) =>
  Array.from({ length: count }, (_, number) => query({ id: `${user}-${number}`, user, status: "UNAUTHORIZED" }));

test("a search becomes a monitor, whose alert leads to its events and is acknowledged", async (page) => {
  const key = await service.tenantWith("searching", refusals("Ada", 2));
  await page.goto(`/#/events?q=orders&actionStatus=UNAUTHORIZED&key=${key}`);
  await button(page, "Monitor this search").click();
  assert.equal(await page.getByLabel("Events that match").inputValue(), '(orders) actionStatus:"UNAUTHORIZED"');
  await page.getByRole("textbox", { name: "Name" }).fill("Refused orders");
  await page.getByLabel("At least").fill("2");
  await page.getByRole("textbox", { name: "Within" }).fill("an hour");
  await button(page, "Preview").click();
  await page.getByRole("alert").getByText("such as 30s").waitFor();
  await page.getByRole("textbox", { name: "Within" }).fill("1h");
  await button(page, "Preview").click();
  await page.getByText("It would have raised 1 alert from 2 matching events").waitFor();
  await button(page, "Add").click();
  await expectTexts(fact(region(page, "Refused orders"), "Alerts"), ["0"]);

  await service.call(key, "POST", "/v1/events", refusals("<img src=x>", 3));
  await button(page, "Run now").click();
  await expectTexts(fact(region(page, "Refused orders"), "Alerts"), ["1"]);
  await page.getByRole("link", { name: "Overview" }).click();
  const open = region(page, "Open alerts");
  await expectTexts(open.locator("td:nth-child(3)"), ["<img src=x>@example.com"]);
  await open.getByRole("link", { name: "Refused orders" }).click();
  await expectTexts(fact(page, "Events"), ["3"]);
  assert.equal(await sentences(page).count(), 3);
  await button(page, "Acknowledge").click();
  await button(page, "Reopen").waitFor();
  await page.getByRole("link", { name: "View all 3" }).click();
  await expectTotal(page, "3 events");

  await page.getByRole("link", { name: "Alerts" }).click();
  await page.getByText("No open alerts").waitFor();
  await page.getByRole("link", { name: "Show acknowledged too" }).click();
  await expectTexts(region(page, "All alerts").locator("td:last-child"), ["Acknowledged"]);
});

test("a channel is added and tested, and a ready monitor's alert is sent to it and replayed", async (page) => {
  const key = service.createKey("telling");
  await page.goto(`/#/channels?key=${key}`);
  await button(page, "Add channel").click();
  await page.getByRole("textbox", { name: "Name" }).fill("SIEM");
  await page.getByLabel("URL").fill(endpoint.replace("127.0.0.1", "localhost"));
  await button(page, "Add").click();
  await page.getByRole("alert").getByText("must start with https://").waitFor();
  await page.getByLabel("URL").fill(`${endpoint}/made-up-secret`);
  await button(page, "Add").click();
  assert.match(await page.getByLabel("Signing secret").inputValue(), /^whsec_/);
  await button(page, "Done").click();
  receiver.status = 404;
  await button(page, "Test").click();
  await page.getByRole("alert").getByText("answered 404").waitFor();
  receiver.status = 204;
  await button(page, "Test").click();
  await page.getByRole("alert").getByText("took the test message").waitFor();
  assert.doesNotMatch(await page.content(), /made-up-secret|whsec_/);

  await page.getByRole("link", { name: "Monitors" }).click();
  await button(page.getByRole("row", { name: "Burst of refusals" }), "Switch on").click();
  await page.getByLabel("SIEM").check();
  await button(page, "Add").click();
  await expectTexts(fact(region(page, "Burst of refusals"), "Channels"), ["1"]);
  await service.call(key, "POST", "/v1/events", refusals("Bob", 5));

  await page.getByRole("link", { name: "Channels" }).click();
  await region(page, "SIEM").getByRole("link", { name: "History" }).click();
  await button(page, "Replay").click();
  await expectTexts(region(page, "Deliveries").locator("td:nth-child(n+3):nth-child(-n+4)"), ["Delivered", "2"]);
  const [{ id }] = (await service.call(key, "GET", "/v1/alerts")).alerts;
  assert.deepEqual(receiver.ids.slice(2), [id, id]);

  await button(page, "Delete SIEM").click();
  await button(page.getByRole("dialog"), "Delete").click();
  await page.getByText("No channels yet").waitFor();
  await page.getByRole("link", { name: "Monitors" }).click();
  await page.getByText("has been deleted").waitFor();
  await button(page, "Edit").click();
  await page.getByText("There is no channel yet").waitFor();
  await page.getByLabel("Alert when").selectOption("Nothing has matched for a time");
  await button(page, "Save").click();
  await page.getByText("No matching event for 1h, by actor").waitFor();
  await expectTexts(fact(page, "Channels"), ["None"]);
});

test("a reader sees alerts, and is told that monitors need another key", async (page) => {
  await page.goto(`/#/alerts?key=${service.createKey("reading", "read")}`);
  await page.getByRole("link", { name: "Go to monitors" }).click();
  await page.getByRole("alert").getByText("admin").waitFor();
});
