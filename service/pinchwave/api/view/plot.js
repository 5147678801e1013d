// Axes and shapes in SVG. Charts are drawn in screen pixels, so text keeps its size on a phone.

import { figure } from "./text.js";

const MARGIN_PX = { top: 18, right: 14, bottom: 38 };
const TITLE_PX = 26;
const DIGIT_PX = 7.5;

export function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

/** The smallest of 1, 2 or 5 times a power of ten that is at least `least`. */
export function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= least * (1 - 1e-9));
}

/** From zero to a round number that holds all the values. */
export function rangeFromZero(values) {
  const most = Math.max(0, ...values) || 1;
  const step = roundStep(most / 5);
  return [0, step * Math.ceil(most / step - 1e-9)];
}

function ticks({ range: [low, high], whole }, most) {
  const step = Math.max(roundStep((high - low) / Math.max(most, 2)), whole ? 1 : 0);
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, index) => (first + index) * step);
}

const label = (value) => figure(value, 9);
const widest_px = (values) => DIGIT_PX * Math.max(0, ...values.map((value) => label(value).length));

function widened([low, high], span) {
  return [(low + high - span) / 2, (low + high + span) / 2];
}

/**
 * Clears `svg` and draws its axes, each `{title, range, whole}`. Returns the maps to pixels.
 * `toScale` widens one range so that a unit is equally long on both axes.
 */
export function axes(svg, description, across, up, toScale = false) {
  svg.replaceChildren();
  svg.setAttribute("aria-label", description);
  const { width, height } = svg.getBoundingClientRect();
  const [top, bottom, right] = [MARGIN_PX.top, height - MARGIN_PX.bottom, width - MARGIN_PX.right];
  const rows = (bottom - top) / 24;
  const left = TITLE_PX + Math.max(widest_px(ticks(up, rows)), 3 * DIGIT_PX);
  const span = ({ range: [low, high] }) => high - low;
  if (toScale) {
    const perPixel = Math.max(span(across) / (right - left), span(up) / (bottom - top));
    across = { ...across, range: widened(across.range, perPixel * (right - left)) };
    up = { ...up, range: widened(up.range, perPixel * (bottom - top)) };
  }
  const x = (value) => left + ((right - left) * (value - across.range[0])) / span(across);
  const y = (value) => bottom - ((bottom - top) * (value - up.range[0])) / span(up);

  for (const value of ticks(up, toScale ? rows / 2 : rows)) {
    add(svg, "line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) });
    add(svg, "text", { class: "end", x: left - 6, y: y(value) }, label(value));
  }
  const column_px = toScale ? 48 : 8 + 1.5 * widest_px(across.range.map(Math.floor));
  for (const value of ticks(across, Math.min((right - left) / column_px, 12))) {
    const tip = toScale ? top : bottom;
    add(svg, "line", { class: "grid", x1: x(value), x2: x(value), y1: tip, y2: bottom + 4 });
    const fits = x(value) + widest_px([value]) / 2 <= width;
    if (fits) add(svg, "text", { x: x(value), y: bottom + 13 }, label(value));
  }
  const [middleX, middleY] = [(left + right) / 2, (top + bottom) / 2];
  add(svg, "text", { x: middleX, y: height - 8 }, across.title);
  add(svg, "text", { transform: `translate(7 ${middleY}) rotate(-90)` }, up.title);
  const remark = (text) => add(svg, "text", { x: middleX, y: top - 10 }, text);
  return { x, y, top, bottom, left, right, remark };
}
