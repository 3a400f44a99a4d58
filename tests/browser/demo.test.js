import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { after, test as plainTest } from "node:test";
import { dashboardAt, expectTexts, region, sentences } from "./support/browser.js";
import { startUam } from "./support/service.js";

const OUTPUT = /Exported (\d+) events to (\S+)\nVerified \1 events[^]*signed in:\s+(\S+)\n/;
const demo = await startUam(["demo"], OUTPUT);
after(demo.stop);
const [, exported, folder, link] = demo.printed;
const test = dashboardAt(new URL(link).origin);

test("the demo's link is signed in, and shows every platform", async (page) => {
  await page.goto(link);
  await expectTexts(region(page, "Queries by platform").locator(".truncate"), ["Snowflake", "Databricks", "Trino"]);
  await expectTexts(region(page, "Totals").locator("b").first(), [Number(exported).toLocaleString("en")]);
});

test("the demo holds the story that the manual tells", async (page) => {
  await page.goto(link);
  await page.getByLabel("Search events").fill('"copy into" OR "mask bank details"');
  await page.keyboard.press("Enter");
  await expectTexts(sentences(page), [
    "Victor Thorn queried Salaries on Snowflake",
    "Victor Thorn disabled Mask bank details on Salaries",
  ]);
});

plainTest("on a signal the demo ends cleanly and removes its folder", async () => {
  assert.ok(existsSync(`${folder}/manifests`));
  assert.equal(await demo.stop(), 0);
  assert.ok(!existsSync(folder));
});
