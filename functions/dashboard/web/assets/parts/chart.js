// Counts over time, as stacked bars. Widths are percentages, so it follows the window unaided.

import { el, svg } from "../core/dom.js";
import { clock, compact, counted, day, number, period } from "../core/format.js";
import { between, boundOf } from "../core/range.js";
import { DAY, instantOf, startOfDay, wallTime } from "../core/zone.js";

/** @import { Bucket, Histogram } from "../core/api.js" */
/** @import { Changes } from "../core/route.js" */
/** @import { Term } from "../model/vocabulary.js" */

/**
 * @typedef {object} Chart
 * @property {Histogram} histogram Split by `facet`.
 * @property {string} facet
 * @property {Term[]} terms From the bottom up.
 * @property {string} rest The name of what is under none of `terms`.
 * @property {number} height
 * @property {(changes: Changes) => string} linkFor The link to the events of a part of it.
 * @property {{ from?: string, to?: string }} bounds Of the range, which can lie inside the first and the last bar.
 */

const HOUR = 3_600_000;
const MOST_TICKS = 8;
const LABEL_HEIGHT = 22;
const LEAST_HEIGHT = 2;
const STEPS = new Map([
  ["ArrowLeft", -1],
  ["ArrowRight", 1],
]);

/** @param {Chart} chart */
export function timeChart(chart) {
  const { buckets } = chart.histogram;
  const top = roundedUp(Math.max(...buckets.map(({ count }) => count)));
  const tooltip = el("div", { class: "tooltip", hidden: true });
  const bars = buckets.map((bucket, index) => bar(chart, bucket, index, top, tooltip));
  // One stop for Tab; the arrow keys go from bar to bar.
  const links = bars.filter((it) => it !== null);
  links.at(-1)?.setAttribute("tabindex", "0");
  const keydown = (/** @type {Event} */ event) => {
    const step = STEPS.get(/** @type {KeyboardEvent} */ (event).key);
    if (step) links[links.findIndex((link) => link === event.target) + step]?.focus();
  };
  const attributes = { width: "100%", height: chart.height + LABEL_HEIGHT, keydown };
  return el("div", "chart", svg("svg", attributes, grid(top, chart.height), ticks(chart), bars), tooltip);
}

/**
 * Each series, as a link to its events.
 * @param {Chart} chart
 * @param {boolean} hasTotals
 */
export function legend(chart, hasTotals) {
  const layers = chart.histogram.buckets.map((bucket) => layersOf(chart, bucket));
  const entries = (layers[0] ?? []).map(({ value, label, tone }, index) => {
    const total = layers.reduce((sum, each) => sum + each[index].count, 0);
    const content = [el("i", `swatch ${tone}`), label, hasTotals && el("b", {}, number(total))];
    if (total === 0) return null;
    return value ? el("a", { href: chart.linkFor({ [chart.facet]: value }) }, content) : el("span", {}, content);
  });
  return el("div", "legend", entries);
}

/**
 * @param {Chart} chart
 * @param {Bucket} bucket
 */
function layersOf({ terms, rest }, { count, split = {} }) {
  const layers = terms.map((term) => ({ ...term, count: split[term.value] ?? 0 }));
  const named = layers.reduce((sum, layer) => sum + layer.count, 0);
  return [{ value: "", label: rest, tone: "neutral", count: count - named }, ...layers];
}

/**
 * A round number that halves evenly.
 * @param {number} most
 */
function roundedUp(most) {
  const half = Math.max(1, most / 2);
  const unit = 10 ** Math.floor(Math.log10(half));
  const steps = [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10].map((step) => step * unit);
  return 2 * (steps.find((step) => step >= half && Number.isInteger(step)) ?? half);
}

/**
 * @param {number} top
 * @param {number} height
 */
function grid(top, height) {
  return [0, 0.5, 1].flatMap((share) => {
    const y = Math.round(height * (1 - share)) + 0.5;
    const label = svg("text", { x: -8, y: y + 4, "text-anchor": "end" }, compact(top * share));
    return [svg("line", { x1: 0, x2: "100%", y1: y, y2: y }), label];
  });
}

/** @param {Chart} chart */
function ticks({ histogram: { buckets, intervalSeconds }, height }) {
  const [starts, step] = [buckets.map(({ start }) => Date.parse(start)), intervalSeconds * 1000];
  const labels = (step % DAY === 0 ? dayTicks : clockTicks)(starts, step).map(({ bars, label }) => {
    const [x, y] = [`${(100 * bars) / buckets.length}%`, height + LABEL_HEIGHT - 4];
    return svg("text", { class: "tick", x, y, "text-anchor": "middle" }, label);
  });
  return svg("g", { "aria-hidden": "true" }, labels);
}

/**
 * Days differ in length, so these go by the bars. A whole day is named under the middle of its bar.
 * @param {number[]} starts
 * @param {number} step
 */
function dayTicks(starts, step) {
  const all = starts.map((start, index) => ({ bars: index + (step === DAY ? 0.5 : 0), label: day(start) }));
  return all.filter((_, index) => index % Math.ceil(starts.length / MOST_TICKS) === 0);
}

/**
 * At round times of the local clock.
 * @param {number[]} starts
 * @param {number} step
 */
function clockTicks(starts, step) {
  if (starts.length === 0) return [];
  const [start, length] = [starts[0], starts.length * step];
  const spacings = [1, 5, 10, 15, 30, 60, 120, 240, 360, 720].map((minutes) => minutes * 60_000);
  const least = Math.max(step, length / MOST_TICKS);
  const spacing = spacings.find((it) => it >= least) ?? Math.ceil(least / DAY) * DAY;
  // Close ticks are evenly spaced, so that an hour which clocks repeat is named twice.
  const first = Math.ceil(wallTime(start) / spacing) * spacing;
  const found = [];
  for (let wall = first; ; wall += spacing) {
    const time = spacing <= HOUR ? start + wall - wallTime(start) : instantOf(wall);
    if (time >= start + length) return found;
    found.push({ bars: (time - start) / step, label: time === startOfDay(time) ? day(time) : clock(time) });
  }
}

/**
 * The part of the range that a bar counts.
 * @param {Chart} chart
 * @param {number} index
 */
function spanOf({ histogram: { buckets, intervalSeconds }, bounds }, index) {
  const [start, step] = [Date.parse(buckets[index].start), intervalSeconds * 1000];
  const end =
    Date.parse(buckets[index + 1]?.start) || (step % DAY === 0 ? startOfDay(start, step / DAY) : start + step);
  const [from, to] = [boundOf(bounds.from), boundOf(bounds.to)];
  return [from > start ? from : start, to < end ? to : end];
}

/**
 * @param {Chart} chart
 * @param {Bucket} bucket
 * @param {number} index
 * @param {number} top
 * @param {HTMLElement} tooltip
 */
function bar(chart, bucket, index, top, tooltip) {
  if (bucket.count === 0) return null;
  const { height, histogram } = chart;
  const width = 100 / histogram.buckets.length;
  const [from, to] = spanOf(chart, index);
  const layers = layersOf(chart, bucket).filter(({ count }) => count > 0);

  let y = height;
  const blocks = layers.map(({ tone, count }) => {
    const length = Math.max(LEAST_HEIGHT, (height * count) / top);
    y -= length;
    return svg("rect", {
      class: `block ${tone}`,
      x: `${(index + 0.14) * width}%`,
      width: `${0.72 * width}%`,
      y,
      height: length,
    });
  });
  const show = () => {
    const rows = layers.map(({ tone, label, count }) =>
      el("p", {}, el("i", `swatch ${tone}`), label, el("b", {}, number(count))),
    );
    tooltip.replaceChildren(el("strong", {}, period(from, to)), ...rows.reverse());
    tooltip.style.setProperty("--at", String(((index + 0.5) * width) / 100));
    tooltip.hidden = false;
  };
  const hide = () => (tooltip.hidden = true);
  const attributes = {
    class: "bar",
    href: chart.linkFor(between(from, to)),
    tabindex: -1,
    "aria-label": `${period(from, to)}: ${counted(bucket.count, "event")}`,
    ...{ pointerenter: show, focus: show, pointerleave: hide, blur: hide },
  };
  return svg(
    "a",
    attributes,
    svg("rect", { class: "lane", x: `${index * width}%`, width: `${width}%`, height }),
    blocks,
  );
}
