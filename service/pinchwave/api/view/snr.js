// Measured against predicted SNR. On well-modelled hardware the dots lie on the diagonal.

import { add, axes } from "./plot.js";
import { counted, figure } from "./text.js";

const LATEST_FRAMES = 20;
const MOST_DOTS = 500;
const STEP_DB = 5;

export function drawSnr(svg, history) {
  const measured = history.filter((point) => point.readings).slice(-LATEST_FRAMES);
  const readings = measured.flatMap((point) => point.readings).slice(-MOST_DOTS);
  const levels_db = readings.flatMap((reading) => [reading.predicted_db, reading.measured_db]);
  const range = readings.length
    ? [
        STEP_DB * Math.ceil(Math.min(...levels_db) / STEP_DB - 1),
        STEP_DB * Math.floor(Math.max(...levels_db) / STEP_DB + 1),
      ]
    : [0, 30];
  const misses_db = readings.map((reading) => Math.abs(reading.measured_db - reading.predicted_db));
  const summary = readings.length
    ? `Median miss ${median(misses_db).toFixed(1)} dB`
    : "Nothing was heard";
  const { x, y, remark } = axes(
    svg,
    `Measured against predicted SNR over ${counted(measured.length, "frame")}. ${summary}`,
    { title: "Predicted (dB)", range },
    { title: "Measured (dB)", range },
  );
  remark(summary);
  const [low, high] = range;
  add(svg, "line", { class: "diagonal", x1: x(low), y1: y(low), x2: x(high), y2: y(high) });
  for (const { frame, user, predicted_db, measured_db } of readings) {
    const centre = { cx: x(predicted_db), cy: y(measured_db) };
    const dot = add(svg, "circle", { class: "reading", r: 2.5, ...centre });
    const levels = `${figure(measured_db)} dB measured, ${figure(predicted_db)} dB predicted`;
    add(dot, "title", {}, `Frame ${frame}, user ${user}: ${levels}`);
  }
}

function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
