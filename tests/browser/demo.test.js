import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test as plainTest } from "node:test";
import { dashboardAt, expectTexts, region, sentences } from "./support/browser.js";
import { ENVIRONMENT, setting, startUam } from "./support/service.js";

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
  await page.getByLabel("Search events").fill('salaries "copy into"');
  await page.keyboard.press("Enter");
  await page.getByRole("link", { name: "copy into" }).click();
  await page.getByRole("link", { name: "This user around then" }).click();
  await expectTexts(sentences(page), [
    "Victor Thorn removed Victor Thorn from the group people",
    "Victor Thorn queried @~ and Salaries on Snowflake",
    "Victor Thorn queried Salaries on Snowflake",
    "Victor Thorn disabled Mask bank details on Salaries",
    "Victor Thorn added Victor Thorn to the group people",
    "Victor Thorn signed in",
  ]);
});

test("the demo's two incidents are alerts", async (page) => {
  await page.goto(link);
  const rows = region(page, "Open alerts").locator("tbody tr");
  await rows.filter({ hasText: /Unloading to outside storage\s*victor/ }).waitFor();
  await rows.filter({ hasText: "Failed sign-ins" }).getByRole("link", { name: "14", exact: true }).waitFor();
});

plainTest("on a signal the demo ends cleanly and removes its folder", async () => {
  assert.ok(existsSync(`${folder}/manifests`));
  assert.equal(await demo.stop(), 0);
  assert.ok(!existsSync(folder));
});

plainTest("the demo can stop by itself, and keep an export that `uam verify` accepts", (t) => {
  const parent = mkdtempSync(join(tmpdir(), "uam-kept-"));
  t.after(() => rmSync(parent, { recursive: true }));
  const uam = (/** @type {string[]} */ ...words) =>
    execFileSync(setting("UAM_BINARY"), words, { env: ENVIRONMENT, encoding: "utf8" });
  const [, count, kept] = /Exported (\d+) events to (\S+)/.exec(uam("demo", "--exit", "--keep", parent)) ?? [];
  const report = uam("verify", kept, "--public-key", join(kept, "../../../keys/public-key.pem"), "--json");
  assert.equal(JSON.parse(report).events, Number(count));
});
