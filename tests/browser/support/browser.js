// One Chromium for a file of tests, and a fresh profile for each test.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { after, test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { chromium } from "playwright-core";
import { setting } from "./service.js";

/** @import { Locator, Page } from "playwright-core" */

const TIMEOUT_MILLISECONDS = 30_000;

const browser = await chromium.launch({
  executablePath: setting("UAM_CHROMIUM"),
  args: ["--disable-gpu", "--disable-quic"],
});
after(() => browser.close());

/**
 * Makes tests of the dashboard at `url`. Each also fails on a script error, a breach of the
 * content security policy, a request to another origin, or a key in a request's address.
 * @param {string} url
 * @param {string} [provider] The one other origin that a page may go to.
 * @returns {(name: string, body: (page: Page) => Promise<void>) => void}
 */
export function dashboardAt(url, provider) {
  return (name, body) =>
    test(name, async (t) => {
      // A zone far from UTC shows up any time that is read or written in the wrong one.
      const options = { baseURL: url, viewport: { width: 1360, height: 900 }, timezoneId: "Asia/Kathmandu" };
      const context = await browser.newContext({ ...options, reducedMotion: "reduce" });
      t.after(() => context.close());
      context.setDefaultTimeout(TIMEOUT_MILLISECONDS);
      /** @type {string[]} */
      const faults = [];
      context.on("weberror", (error) => faults.push(String(error.error().stack)));
      context.on("console", (message) => {
        // Chromium logs each breach of the policy, and each 4xx, which some tests cause.
        if (message.type() === "error" && !message.text().startsWith("Failed to load resource"))
          faults.push(message.text());
      });
      context.on("request", (request) => {
        const address = new URL(request.url());
        if (![url, provider].includes(address.origin) || address.search.includes("uam_"))
          faults.push(`requested ${address}`);
      });
      try {
        await body(await context.newPage());
      } finally {
        assert.deepEqual(faults, []);
      }
    });
}

/**
 * Waits for the elements' texts, with white space collapsed, to be as expected.
 * @param {Locator} elements
 * @param {string[]} expected
 */
export async function expectTexts(elements, expected) {
  const read = async () => (await elements.allInnerTexts()).map((text) => text.replace(/\s+/g, " ").trim());
  const deadline = Date.now() + TIMEOUT_MILLISECONDS;
  while (!isDeepStrictEqual(await read(), expected) && Date.now() < deadline) await setTimeout(50);
  assert.deepEqual(await read(), expected);
}

/** @type {(page: Page, name: string) => Locator} */
export const region = (page, name) => page.getByRole("region", { name, exact: true });

/** @type {(scope: Page | Locator, name: string) => Locator} */
export const button = (scope, name) => scope.getByRole("button", { name, exact: true });

/** @type {(scope: Page | Locator, name: string) => Locator} The value of a labelled fact. */
export const fact = (scope, name) => scope.locator(`dt:text-is("${name}") + dd`);

/** @type {(page: Page) => Locator} */
export const sentences = (page) => page.locator(".event-row .summary > span");

/** @type {(page: Page, total: string) => Promise<void>} */
export const expectTotal = (page, total) => expectTexts(page.locator(".results h2"), [total]);

/** @type {(page: Page, format: "CSV" | "NDJSON") => Promise<string>} */
export async function download(page, format) {
  await page.locator("#download").click();
  const [file] = await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name: format }).click()]);
  return readFile(await file.path(), "utf8");
}
