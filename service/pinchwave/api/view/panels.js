// Fills the page from a feed.

import { drawBars } from "./bars.js";
import { drawHistory } from "./history.js";
import { drawRoom } from "./room.js";
import { sceneOf } from "./scene.js";
import { drawSnr } from "./snr.js";
import { drawTables } from "./tables.js";
import { byId, counted, figure, setText } from "./text.js";

const MODES = {
  dynamic: "Dynamic: a layout for each frame",
  dynamic_per_slot: "Dynamic per slot: a layout for each slot",
  static: "Static: one layout",
};
const SHARES = { item: "Element", axis: "Element, from the feed", quantity: "Share", unit: "%" };
const SHARES_BY_GUIDE = { ...SHARES, axis: "Element, guide after guide" };
const POWERS = { item: "User", axis: "User", quantity: "Power", unit: "mW" };
const RATES = { ...POWERS, quantity: "Rate", unit: "bit/s/Hz" };

export function drawPanels({ info, newest, previous, history }) {
  const scene = sceneOf(info, newest, previous);
  const measured = history.some((point) => point.readings);
  const column = (name) => scene.users.map((user) => user[name]);
  document.title = `${info.name} · Pinchwave`;
  describeHardware(info);
  showFigures(info, newest);
  // First, since a panel that appears changes the others' widths.
  showOnly({
    "unserved-key": column("unserved").includes(true),
    "predicted-key": column("predicted_m").some(Boolean),
    "travel-key": scene.guides.some((guide) => guide.before_m),
    "obstacle-key": scene.obstacles.length > 0,
    "slot-key": scene.sharedSlots.length > 0,
    "measured-key": measured,
    "snr-card": measured,
  });
  byId("panels").classList.toggle("with-snr", measured);
  byId("panels").classList.toggle("with-guides", scene.guides.length > 1);
  drawRoom(byId("room"), scene, info.config.length_m, history);
  drawHistory(byId("history"), history, info.design.version);
  drawBars(byId("shares"), scene.guides.length > 1 ? SHARES_BY_GUIDE : SHARES, scene.shares);
  drawBars(byId("powers"), POWERS, column("power_mw"), column("unserved"));
  drawBars(byId("rates"), RATES, column("rate"), column("unserved"));
  if (measured) drawSnr(byId("snr"), history);
  if (byId("numbers").open) drawTables(scene);
}

function showOnly(shownById) {
  for (const [id, shown] of Object.entries(shownById)) byId(id).hidden = !shown;
}

function describeHardware({ config, design: { calibration } }) {
  const guides = config.guides_y_m.length;
  const elements = `${counted(config.num_elements, "element")} on ${figure(config.length_m)} m`;
  const facts = [
    MODES[config.mode],
    guides > 1 ? `${guides} guides, each with ${elements}` : elements,
    config.streams > 1 && `up to ${config.streams} users in a slot`,
    `${figure(config.carrier_hz / 1e9)} GHz`,
    config.bandwidth_hz && `${figure(config.bandwidth_hz / 1e6)} MHz wide`,
    `power limit ${figure(config.power_limit_dbm)} dBm`,
    config.lead_s && `decides ${figure(config.lead_s)} s ahead`,
    config.move_energy_j_per_m && `motors ${figure(config.move_energy_j_per_m)} J/m`,
    `maximises ${config.objective.replace("_", " ")}`,
    calibration &&
      `calibrated to index ${figure(calibration.refractive_index, 5)} ` +
        `and ${figure(calibration.gain_db, 2)} dB`,
  ];
  setText("hardware", facts.filter(Boolean).join(" · "));
}

function showFigures(info, sample) {
  const decision = sample?.decision;
  const busy = sample?.users_m.length > 0;
  setText("ee", busy ? figure(decision.energy_efficiency) : "–");
  setText("se", busy ? figure(decision.spectral_efficiency) : "–");
  const ceiling = busy && decision.objective_bound;
  const bound = ceiling ? `of at most ${figure(ceiling)}` : "";
  setText("ee-bound", info.config.objective === "energy_efficiency" ? bound : "");
  setText("se-bound", info.config.objective === "spectral_efficiency" ? bound : "");
  showTravel(decision?.travel_m ?? null);
  setText("users", sample ? String(sample.users_m.length) : "–");
  setText("status", !sample ? "" : busy ? service(decision) : "idle");
  byId("status").classList.toggle("warning", busy && decision.status !== "ok");
  setText("frame", sample ? String(sample.frame) : "–");
  setText("design", `design ${decision?.design_version ?? info.design.version}`);
  setText("solve", sample ? figure(decision.solve_ms, 2) : "–");
  setText("frame-id", sample?.frame_id ? `Frame id: ${sample.frame_id}` : "");
}

function showTravel(travel_m) {
  const small = travel_m > 0 && travel_m < 0.1;
  setText("travel", travel_m === null ? "–" : figure(small ? 1000 * travel_m : travel_m, 2));
  setText("travel-unit", small ? "mm" : "m");
}

function service({ unserved, status, powers_w }) {
  if (unserved.length) return `(${unserved.length} unserved)`;
  if (status === "time_limit") return "served, at the time limit";
  // Without a floor, the most efficient decision may give a far user nothing.
  const unpowered = powers_w.filter((power_w) => power_w === 0).length;
  return unpowered ? `(${unpowered} without power)` : "served";
}
