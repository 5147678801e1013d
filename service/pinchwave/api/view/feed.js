// Follows one system, fetching each frame at most once.

import { get } from "./api.js";

const HISTORY_FRAMES = 600;
// One frame can take a megabyte, and thousands can come between two polls.
const FIRST_BYTES = 2 ** 20;
const LATER_BYTES = 2 ** 17;

export class Feed {
  info = null;
  newest = null;
  history = [];
  lost = false;
  #path;

  constructor(name) {
    this.name = name;
    this.#path = `systems/${encodeURIComponent(name)}`;
  }

  /** Whether there is anything new to draw. */
  async poll() {
    const info = await get(this.#path);
    const replaced = this.#isAnotherSystem(info);
    const seen = replaced ? 0 : (this.newest?.frame ?? 0);
    const samples = info.frames > seen ? await this.#samples(seen, info.frames) : [];
    const changed =
      replaced || samples.length > 0 || info.design.version > this.info.design.version;
    if (replaced) [this.newest, this.history] = [null, []];
    this.info = info;
    this.newest = samples.at(-1) ?? this.newest;
    this.history = [...this.history, ...samples.map(point)].slice(-HISTORY_FRAMES);
    return changed;
  }

  // A system can be deleted and created again between two polls.
  #isAnotherSystem(info) {
    return (
      this.info === null ||
      info.frames < this.info.frames ||
      info.design.version < this.info.design.version ||
      JSON.stringify(info.config) !== JSON.stringify(this.info.config)
    );
  }

  // The newest frame comes first: its size tells how many earlier ones are affordable.
  async #samples(seen, frames) {
    const [newest] = await this.#window(frames - 1, 1);
    if (!newest) return [];
    const budget_bytes = seen ? LATER_BYTES : FIRST_BYTES;
    const affordable = Math.floor(budget_bytes / JSON.stringify(newest).length);
    const count = Math.min(newest.frame - 1 - seen, affordable, HISTORY_FRAMES - 1);
    const earlier = count > 0 ? await this.#window(newest.frame - 1 - count, count) : [];
    return [...earlier.filter((sample) => sample.frame < newest.frame), newest];
  }

  async #window(after, limit) {
    return (await get(`${this.#path}/window`, { after, limit })).items;
  }
}

/** What is kept of a frame once it is no longer the newest. */
function point({ frame, users_m, decision }) {
  return {
    frame,
    version: decision.design_version,
    efficiency: users_m.length ? decision.energy_efficiency : null,
    lowX_m: Math.min(...users_m.map(([x]) => x)),
    highX_m: Math.max(...users_m.map(([x]) => x)),
    farY_m: Math.max(...users_m.map(([, y]) => Math.abs(y))),
  };
}
