// Fills the page from a feed.

import { drawBars } from "./bars.js";
import { drawHistory } from "./history.js";
import { drawRoom } from "./room.js";
import { sceneOf } from "./scene.js";
import { drawTables } from "./tables.js";
import { byId, counted, figure, setText } from "./text.js";

const MODES = {
  dynamic: "Dynamic: a layout for each frame",
  dynamic_per_slot: "Dynamic per slot: a layout for each user",
  static: "Static: one layout",
};
const SHARES = { item: "Element", axis: "Element, from the feed", quantity: "Share", unit: "%" };
const POWERS = { item: "User", axis: "User", quantity: "Power", unit: "mW" };
const RATES = { ...POWERS, quantity: "Rate", unit: "bit/s/Hz" };

export function drawPanels({ info, newest, history }) {
  const scene = sceneOf(info, newest);
  const column = (name) => scene.users.map((user) => user[name]);
  document.title = `${info.name} · Pinchwave`;
  describeHardware(info.config);
  showFigures(info, newest);
  byId("unserved-key").hidden = !column("unserved").includes(true);
  drawRoom(byId("room"), scene, info.config.length_m, history);
  drawHistory(byId("history"), history, info.design.version);
  drawBars(byId("shares"), SHARES, scene.shares);
  drawBars(byId("powers"), POWERS, column("power_mw"), column("unserved"));
  drawBars(byId("rates"), RATES, column("rate"), column("unserved"));
  if (byId("numbers").open) drawTables(scene);
}

function describeHardware(config) {
  const facts = [
    MODES[config.mode],
    `${counted(config.num_elements, "element")} on ${figure(config.length_m)} m`,
    `${figure(config.carrier_hz / 1e9)} GHz`,
    `power limit ${figure(config.power_limit_dbm)} dBm`,
    `maximises ${config.objective.replace("_", " ")}`,
  ];
  setText("hardware", facts.join(" · "));
}

function showFigures(info, sample) {
  const decision = sample?.decision;
  const busy = sample?.users_m.length > 0;
  setText("ee", busy ? figure(decision.energy_efficiency) : "–");
  setText("se", busy ? figure(decision.spectral_efficiency) : "–");
  setText("users", sample ? String(sample.users_m.length) : "–");
  setText("status", !sample ? "" : busy ? service(decision) : "idle");
  byId("status").classList.toggle("warning", busy && decision.status !== "ok");
  setText("frame", sample ? String(sample.frame) : "–");
  setText("design", `design ${decision?.design_version ?? info.design.version}`);
  setText("solve", sample ? figure(decision.solve_ms, 2) : "–");
  setText("frame-id", sample?.frame_id ? `Frame id: ${sample.frame_id}` : "");
}

function service({ unserved, status }) {
  if (unserved.length) return `(${unserved.length} unserved)`;
  return status === "time_limit" ? "served, at the time limit" : "served";
}
