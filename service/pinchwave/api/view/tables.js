// The charts' values as tables, for exact reading and for screen readers.

import { byId, figure } from "./text.js";

export function drawTables({ users, split, shares, layouts_m }) {
  fill(
    byId("user-table"),
    "Users",
    ["User", "x (m)", "y (m)", "z (m)", "Power (mW)", "Rate (bit/s/Hz)", "Served"],
    users.map((user) => [
      ...[user.x_m, user.y_m, user.z_m, user.power_mw, user.rate].map((value) => figure(value, 4)),
      user.unserved ? "no" : "yes",
    ]),
  );
  const place = (index) => {
    const places_m = layouts_m.map((layout_m) => layout_m[index]);
    const ends = [Math.min(...places_m), Math.max(...places_m)].map((end_m) => end_m.toFixed(4));
    return [...new Set(ends)].join(" to ");
  };
  fill(
    byId("element-table"),
    "Elements",
    ["Element", "x (m)", "δ", "Share (%)"],
    split.map((delta, index) => [place(index), figure(delta, 4), figure(shares[index], 4)]),
  );
}

function fill(table, caption, titles, rows) {
  table.replaceChildren();
  table.createCaption().textContent = caption;
  const heading = (scope, textContent) =>
    Object.assign(document.createElement("th"), { scope, textContent });
  table.createTHead().insertRow().append(...titles.map((title) => heading("col", title)));
  const body = table.createTBody();
  rows.forEach((cells, index) => {
    const row = body.insertRow();
    row.append(heading("row", index + 1));
    for (const text of cells) row.insertCell().textContent = text;
  });
}
