// The room from above, to scale.

import { drawCounts, drawElements, drawTravel, mean } from "./elements.js";
import { add, axes, roundStep } from "./plot.js";
import { counted, figure } from "./text.js";

const MOST_NUMBERED_USERS = 40;
const NUMBERED_RADIUS_PX = 9.5;
const DOT_RADIUS_PX = 3.5;
const SLOT_COLOURS = 6;
// The picture holds this many frames' users, so that it does not zoom at every step.
const STEADY_FRAMES = 50;

export function drawRoom(svg, scene, length_m, history) {
  const { users, guides } = scene;
  const [along_m, across_m] = extent(scene, length_m, history.slice(-STEADY_FRAMES));
  const plot = axes(
    svg,
    description(scene, length_m),
    { title: "x, from the feed (m)", range: along_m },
    { title: "y (m)", range: across_m },
    true,
  );
  const { x, y } = plot;
  for (const box of scene.obstacles) drawBox(svg, box, plot);
  for (const { y_m } of guides) {
    add(svg, "line", { class: "guide", x1: x(0), x2: x(length_m), y1: y(y_m), y2: y(y_m) });
    add(svg, "path", { class: "feed", d: `M${x(0) + 2} ${y(y_m)}l-11 -7v14z` });
  }
  const numbered = users.length <= MOST_NUMBERED_USERS;
  drawTravel(svg, guides, plot);
  if (scene.perSlot && numbered) drawLinks(svg, scene, plot);
  for (const sharers of scene.sharedSlots) drawSlot(svg, sharers, plot);
  drawElements(svg, guides, plot);

  const r = numbered ? NUMBERED_RADIUS_PX : DOT_RADIUS_PX;
  for (const user of users) if (user.predicted_m) drawPrediction(svg, user, r, plot);
  for (const user of users) drawUser(svg, user, r, scene.sharedSlots.length > 0, plot);
  const size = { width: 2 * r, height: 2 * r };
  const markers = users.map((user) => ({ x: x(user.x_m), y: y(user.y_m), ...size }));
  drawCounts(svg, guides, markers, plot);
}

function description({ guides, shares, users, obstacles }, length_m) {
  const subject = guides.length > 1 ? `${guides.length} guides` : "A guide";
  const boxes = obstacles.length ? `, ${counted(obstacles.length, "obstacle")}` : "";
  const elements = counted(shares.length, "element");
  const people = counted(users.length, "user");
  return `${subject} of ${figure(length_m)} m with ${elements}${boxes}, and ${people}`;
}

function drawBox(svg, { min_m, max_m, loss_db }, { x, y, left, right, top, bottom }) {
  const [x1, x2] = [Math.max(x(min_m[0]), left), Math.min(x(max_m[0]), right)];
  const [y1, y2] = [Math.max(y(max_m[1]), top), Math.min(y(min_m[1]), bottom)];
  if (x2 < x1 || y2 < y1) return;
  const size = { width: x2 - x1, height: y2 - y1 };
  const box = add(svg, "rect", { class: "obstacle", x: x1, y: y1, ...size });
  const heights = `${figure(min_m[2])} to ${figure(max_m[2])} m`;
  add(box, "title", {}, `Obstacle of ${figure(loss_db)} dB, from z = ${heights}`);
}

// Each user's line ends at its slot's elements on the guide where they are nearest.
function drawLinks(svg, { users, guides }, { x, y }) {
  users.forEach(({ x_m, y_m }, row) => {
    const away_m = (end_m) => Math.hypot(end_m[0] - x_m, end_m[1] - y_m);
    const ends_m = guides.map((guide) => [mean(guide.layouts_m[row]), guide.y_m]);
    const [end_m] = ends_m.sort((a, b) => away_m(a) - away_m(b));
    add(svg, "line", { class: "link", x1: x(x_m), y1: y(y_m), x2: x(end_m[0]), y2: y(end_m[1]) });
  });
}

const slotClass = (slot) => `slot-${slot % SLOT_COLOURS}`;

// In order of bearing from their centre, so that the outline does not cross itself.
function drawSlot(svg, sharers, { x, y }) {
  const centre_m = ["x_m", "y_m"].map((axis) => mean(sharers.map((user) => user[axis])));
  const bearing = (user) => Math.atan2(user.y_m - centre_m[1], user.x_m - centre_m[0]);
  const corners = [...sharers].sort((a, b) => bearing(a) - bearing(b));
  const points = corners.map((user) => `${x(user.x_m)},${y(user.y_m)}`).join(" ");
  const outline = add(svg, "polygon", { class: `sharers ${slotClass(sharers[0].slot)}`, points });
  const numbers = sharers.map((user) => user.number).join(", ");
  add(outline, "title", {}, `Slot ${sharers[0].slot + 1}: users ${numbers}`);
}

function drawPrediction(svg, { number, x_m, y_m, predicted_m }, r, { x, y }) {
  const [cx, cy] = [x(predicted_m[0]), y(predicted_m[1])];
  const mark = add(svg, "g", { class: "predicted" });
  add(mark, "title", {}, `User ${number} is expected at ${place(...predicted_m)}`);
  add(mark, "line", { x1: x(x_m), y1: y(y_m), x2: cx, y2: cy });
  // Wider than the user's marker, or a short step would hide under it.
  add(mark, "circle", { cx, cy, r: r + 2 });
}

function drawUser(svg, user, r, bySlot, { x, y }) {
  const kinds = ["user", user.unserved && "unserved", bySlot && slotClass(user.slot)];
  const marker = add(svg, "g", {
    class: kinds.filter(Boolean).join(" "),
    transform: `translate(${x(user.x_m)} ${y(user.y_m)})`,
  });
  const id = user.id === undefined ? "" : ` (${user.id})`;
  add(marker, "title", {}, `User ${user.number}${id} at ${place(user.x_m, user.y_m)}`);
  add(marker, "circle", { r });
  if (r === NUMBERED_RADIUS_PX) add(marker, "text", {}, user.number);
}

const place = (x_m, y_m) => `${figure(x_m)}, ${figure(y_m)} m`;

// The service knows no walls: the picture holds the guides and the users, wherever they are.
// It holds the boxes near them too, but a wall of kilometres would shrink all else to a dot.
function extent({ guides, obstacles }, length_m, points) {
  const guidesY_m = guides.map((guide) => guide.y_m);
  const middle_m = (Math.min(...guidesY_m) + Math.max(...guidesY_m)) / 2;
  const xs_m = [0, length_m, ...points.flatMap((point) => point.spanX_m)];
  const ys_m = [...guidesY_m, ...points.flatMap((point) => point.spanY_m)];
  for (const [x_m, y_m] of obstacles.flatMap((box) => [box.min_m, box.max_m])) {
    if (Math.abs(x_m - length_m / 2) <= length_m) xs_m.push(x_m);
    if (Math.abs(y_m - middle_m) <= length_m) ys_m.push(y_m);
  }
  const [low_m, high_m] = [Math.min(...xs_m), Math.max(...xs_m)];
  const far_m = Math.max(length_m / 5, ...ys_m.map((y_m) => Math.abs(y_m - middle_m)));
  const step_m = roundStep(Math.max(high_m - low_m, 2 * far_m) / 40);
  const outward = (value_m) => step_m * (Math.ceil(value_m / step_m) + 0.75);
  return [
    [-outward(-low_m), outward(high_m)],
    [middle_m - outward(far_m), middle_m + outward(far_m)],
  ];
}
