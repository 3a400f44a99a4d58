// Counts over time, as stacked bars. Widths are percentages, so it follows the window unaided.

import { el, svg } from "../core/dom.js";
import { clock, compact, counted, day, number, period } from "../core/format.js";
import { between } from "../core/range.js";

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
 * @property {string} [end] Where the range ends, which can be inside the last bar.
 */

const DAY = 86_400_000;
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
  const step = intervalSeconds * 1000;
  const spacings = [1, 5, 10, 15, 30, 60, 120, 240, 360, 720].map((minutes) => minutes * 60_000);
  const least = Math.max(step, (buckets.length * step) / MOST_TICKS);
  const spacing = spacings.find((it) => it >= least) ?? Math.ceil(least / DAY) * DAY;
  const start = Date.parse(buckets[0]?.start);
  const labels = [];
  for (let time = Math.ceil(start / spacing) * spacing; time < start + buckets.length * step; time += spacing) {
    // A whole day is named under the middle of its bar.
    const share = ((time - start) / step + (step === DAY ? 0.5 : 0)) / buckets.length;
    const attributes = { class: "tick", x: `${100 * share}%`, y: height + LABEL_HEIGHT - 4, "text-anchor": "middle" };
    labels.push(svg("text", attributes, time % DAY === 0 ? day(time) : clock(time)));
  }
  return svg("g", { "aria-hidden": "true" }, labels);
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
  const from = Date.parse(bucket.start);
  const to = Math.min(from + histogram.intervalSeconds * 1000, Date.parse(chart.end ?? "") || Infinity);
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
