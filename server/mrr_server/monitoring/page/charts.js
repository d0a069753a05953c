// The drawings, in SVG. Text goes in through textContent alone, so a policy's name stays text.

import { count, duration } from "./format.js";

const QUANTILES = ["p50", "p99", "p999"];

function add(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

const label = (svg, x, y, text, kind = "") => add(svg, "text", { x, y, class: kind }, text);
const line = (svg, x1, y1, x2, y2, kind) => add(svg, "line", { x1, y1, x2, y2, class: kind });
const box = (svg, x, y, width, height, kind) => add(svg, "rect", { x, y, width, height, class: kind });

function clear(svg) {
  svg.replaceChildren();
  return svg.getBoundingClientRect();
}

export function drawNote(svg, text) {
  const { width, height } = clear(svg);
  label(svg, width / 2, height / 2, text, "middle");
}

// Maps seconds to pixels, with round ticks.
function logScale(low, high, from, to) {
  const scale = (value) => from + ((to - from) * Math.log(value / low)) / Math.log(high / low);
  const steps = high / low > 5000 ? [1] : high / low > 100 ? [1, 3] : [1, 2, 5];
  scale.ticks = [-6, -5, -4, -3, -2, -1, 0, 1]
    .flatMap((power) => steps.map((step) => step * 10 ** power))
    .filter((tick) => tick >= low && tick <= high);
  return scale;
}

// A line through the values that breaks where one is missing.
function trace(svg, values, x, y, kind = "") {
  const steps = values.map((value, index) => {
    if (value == null) return "";
    const point = `${x(index).toFixed(1)} ${y(value).toFixed(1)}`;
    return values[index - 1] == null ? `M${point}h0` : `L${point}`;
  });
  add(svg, "path", { d: steps.join(""), class: `trace ${kind}` });
}

// The seconds that a time axis spans: it widens as the history fills.
const spanOf = (length) => Math.max(1, Math.ceil(length / 60)) * 60;

export function drawSparkline(svg, values, top) {
  const { width, height } = clear(svg);
  const highest = top ?? (Math.max(...values) || 1);
  const x = (index) => width * (1 - (values.length - 1 - index) / spanOf(values.length));
  line(svg, 0, height, width, height, "rule");
  trace(svg, values, x, (value) => height - (height * value) / highest);
}

// Each point is one second's p50, p99 and p99.9, or null. Returns the index under the pointer, if it has any.
export function drawLatency(svg, points, slotSeconds, pointerX) {
  const { width, height } = clear(svg);
  const [left, right, bottom] = [48, width - 4, height - 20];
  const shown = [slotSeconds, ...points.flatMap((point) => point ?? [])];
  const low = Math.max(Math.min(...shown, slotSeconds / 4) / 1.5, 1e-7);
  const y = logScale(low, Math.max(...shown) * 1.8, bottom, 0);
  const span = spanOf(points.length);
  const step = (right - left) / span;
  const x = (index) => right - step * (points.length - 1 - index);

  box(svg, left, 0, right - left, y(slotSeconds), "beyond");
  for (const tick of y.ticks) {
    line(svg, left, y(tick), right, y(tick), "rule");
    label(svg, left - 8, y(tick), duration(tick), "end");
  }
  for (let ago = 0; ago <= span; ago += span / (width > 600 ? 6 : 2)) {
    label(svg, right - step * ago, height - 6, ago ? `−${ago} s` : "now", ago ? "middle" : "end");
  }
  line(svg, left, y(slotSeconds), right, y(slotSeconds), "limit");
  label(svg, left + 6, y(slotSeconds) - 9, `slot, ${duration(slotSeconds)}`, "late");
  for (const rank of [2, 1, 0]) {
    trace(svg, points.map((point) => point?.[rank]), x, y, QUANTILES[rank]);
  }

  const index = points.length - 1 - Math.round((right - pointerX) / step);
  if (!points[index]) return undefined;
  line(svg, x(index), 0, x(index), bottom, "cursor");
  return index;
}

export function drawHistograms(svg, histograms, binSeconds, slotSeconds) {
  svg.style.height = `${Math.max(270, 20 + 56 * histograms.length)}px`;
  const { width, height } = clear(svg);
  // The first and last bins are open-ended; they are drawn as wide as their neighbours.
  const edges = [binSeconds[0] / 1.2, ...binSeconds, binSeconds.at(-1) * 1.2];
  const used = histograms.flatMap(({ counts }) => edges.filter((_, bin) => counts[bin] || counts[bin - 1]));
  const x = logScale(Math.min(...used, slotSeconds) / 1.4, Math.max(...used, slotSeconds) * 1.6, 0, width);
  const rowHeight = (height - 20) / histograms.length;

  let labelled = -Infinity;
  for (const tick of x.ticks) {
    if (x(tick) - labelled < 48) continue;
    labelled = x(tick);
    label(svg, x(tick), height - 6, duration(tick), "middle");
  }
  histograms.forEach(({ policy, solver, counts, solve_seconds: quantiles }, row) => {
    const [top, floor] = [rowHeight * row + 24, rowHeight * (row + 1)];
    for (const tick of x.ticks) line(svg, x(tick), top, x(tick), floor, "rule");
    line(svg, 0, floor, width, floor, "rule");
    const widths = counts.map((_, bin) => x(edges[bin + 1]) - x(edges[bin]));
    const peak = Math.max(...counts.map((slots, bin) => slots / widths[bin]));
    counts.forEach((slots, bin) => {
      if (!slots) return;
      // Bins differ in width, so a bar's area is its count. A rare bin stays visible.
      const tall = Math.max(((floor - top) * slots) / widths[bin] / peak, 2);
      const kind = edges[bin] >= slotSeconds ? "bar late" : "bar";
      const bar = box(svg, x(edges[bin]), floor - tall, Math.max(widths[bin] - 0.7, 0.5), tall, kind);
      add(bar, "title", {}, `${duration(edges[bin])} to ${duration(edges[bin + 1])}: ${count(slots)}`);
    });
    line(svg, x(slotSeconds), top, x(slotSeconds), floor, "limit");
    label(svg, 0, top - 11, `${policy} · ${solver}`, "name");
    const figures = ["p50", "p99", "p99.9"].map((name, rank) => `${name} ${duration(quantiles[rank])}`);
    label(svg, width, top - 11, figures.slice(0, width > 480 ? 3 : 2).join(" · "), "end");
  });
}

// Ascending RB indices as [first, length] runs.
function runs(rbs) {
  const found = [];
  for (const rb of rbs) {
    const last = found.at(-1);
    if (last && last[0] + last[1] === rb) last[1] += 1;
    else found.push([rb, 1]);
  }
  return found;
}

export function drawSlot(svg, slot) {
  const { width, height } = clear(svg);
  const [left, bottom] = [48, height - 20];
  const rbHeight = bottom / Math.max(slot.rb_count, 1);
  const x = (part) => left + (width - left) * part;
  const hues = new Map();

  function paint(kind, name, { rbs, start = 0, fraction = 1 }, title) {
    // Red is left to the punctures.
    if (!hues.has(name)) hues.set(name, 70 + ((140 + hues.size * 89) % 230));
    const wide = x(fraction) - left;
    for (const [first, length] of runs(rbs)) {
      const [top, tall] = [bottom - (first + length) * rbHeight, length * rbHeight];
      const cell = box(svg, x(start), top, wide, tall, kind);
      cell.style.setProperty("--hue", hues.get(name));
      add(cell, "title", {}, title);
      if (kind !== "puncture" && tall > 12 && wide > 7 * name.length + 6) {
        label(svg, x(start) + wide / 2, top + tall / 2, name, "on-packet");
      }
    }
  }

  box(svg, left, 0, width - left, bottom, "idle");
  for (const block of slot.blocks) {
    const name = `subscriber ${block.subscriber}`;
    paint("grant", name, block, `${name}: ${count(block.bytes)} bytes`);
  }
  const grants = slot.blocks.length ? [] : slot.grants; // a block holds its packets' grants
  for (const [kind, parts] of [["grant", grants], ["puncture", slot.punctures]]) {
    for (const part of parts) paint(kind, part.packet, part, `packet ${part.packet}: ${count(part.bits)} bits`);
  }
  for (let rb = 0; rb < slot.rb_count; rb += Math.ceil(slot.rb_count / 8)) {
    label(svg, left - 8, bottom - (rb + 0.5) * rbHeight, `RB ${rb}`, "end");
  }
  for (const part of [0, 0.25, 0.5, 0.75, 1]) {
    const text = part ? duration(part * slot.slot_seconds) : "0";
    label(svg, x(part), height - 6, text, part < 1 ? "middle" : "end");
  }
}
