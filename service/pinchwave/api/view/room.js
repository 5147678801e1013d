// The room from above, to scale.

import { add, axes, roundStep } from "./plot.js";
import { counted, figure } from "./text.js";

const REACH_PX = 13;
const COUNT_PX = 24;
const MOST_BOLD_MARKS = 48;
const MOST_NUMBERED_USERS = 40;
// The picture holds this many frames' users, so that it does not zoom at every step.
const STEADY_FRAMES = 50;

export function drawRoom(svg, scene, length_m, history) {
  const { users, layouts_m, perSlot } = scene;
  const elements = counted(scene.shares.length, "element");
  const [along_m, across_m] = extent(length_m, history.slice(-STEADY_FRAMES));
  const { x, y } = axes(
    svg,
    `A guide of ${figure(length_m)} m with ${elements}, and ${counted(users.length, "user")}`,
    { title: "x, from the feed (m)", range: along_m },
    { title: "y (m)", range: across_m },
    true,
  );
  add(svg, "line", { class: "guide", x1: x(0), x2: x(length_m), y1: y(0), y2: y(0) });
  add(svg, "path", { class: "feed", d: `M${x(0) + 2} ${y(0)}l-11 -7v14z` });

  const numbered = users.length <= MOST_NUMBERED_USERS;
  if (perSlot && numbered) {
    users.forEach(({ x_m, y_m }, row) => {
      const ends = { x1: x(x_m), y1: y(y_m), x2: x(mean(layouts_m[row])), y2: y(0) };
      add(svg, "line", { class: "link", ...ends });
    });
  }
  drawElements(svg, layouts_m, x, y(0));

  for (const user of users) {
    const marker = add(svg, "g", {
      class: user.unserved ? "user unserved" : "user",
      transform: `translate(${x(user.x_m)} ${y(user.y_m)})`,
    });
    add(marker, "title", {}, `User ${user.number} at ${figure(user.x_m)}, ${figure(user.y_m)} m`);
    add(marker, "circle", { r: numbered ? 9.5 : 3.5 });
    if (numbered) add(marker, "text", {}, user.number);
  }
}

// Taller than a user's marker, so that nobody who stands under an element hides it.
function drawElements(svg, layouts_m, x, y_px) {
  // Hundreds of slots can hold 65,536 positions, but the guide has only so many pixels.
  const places_px = new Set(layouts_m.flat().map((position_m) => Math.floor(x(position_m))));
  const strokes = [...places_px].map((x_px) => `M${x_px + 0.5} ${y_px - REACH_PX}v${2 * REACH_PX}`);
  const dense = places_px.size > MOST_BOLD_MARKS;
  add(svg, "path", { class: dense ? "elements dense" : "elements", d: strokes.join("") });
  if (dense) return;
  let free_px = -Infinity;
  const groups = layouts_m.flatMap((layout_m) => neighbours(layout_m, x));
  for (const group_m of groups.sort((a, b) => a[0] - b[0])) {
    const x_px = x(mean(group_m));
    if (group_m.length === 1 || x_px < free_px) continue;
    add(svg, "text", { class: "count", x: x_px, y: y_px - REACH_PX - 10 }, `×${group_m.length}`);
    free_px = x_px + COUNT_PX;
  }
}

// Elements are often millimetres apart. Those too close for a count each share one.
function neighbours(layout_m, x) {
  const groups = [];
  for (const position_m of layout_m) {
    let group_m = [position_m];
    while (groups.length && x(mean(group_m)) - x(mean(groups.at(-1))) < COUNT_PX) {
      group_m = [...groups.pop(), ...group_m];
    }
    groups.push(group_m);
  }
  return groups;
}

// The service knows no walls: the picture holds the guide and the users, wherever they are.
function extent(length_m, points) {
  const low_m = Math.min(0, ...points.map((point) => point.lowX_m));
  const high_m = Math.max(length_m, ...points.map((point) => point.highX_m));
  const far_m = Math.max(length_m / 5, ...points.map((point) => point.farY_m));
  const step_m = roundStep(Math.max(high_m - low_m, 2 * far_m) / 25);
  const outward = (value_m) => step_m * (Math.ceil(value_m / step_m) + 0.75);
  return [
    [-outward(-low_m), outward(high_m)],
    [-outward(far_m), outward(far_m)],
  ];
}

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
