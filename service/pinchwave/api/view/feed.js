// Follows one system, fetching a frame again only while it may still get its measurement.

import { get } from "./api.js";
import { pointOf } from "./point.js";

const HISTORY_FRAMES = 600;
// One frame can take a megabyte, and thousands can come between two polls.
const FIRST_BYTES = 2 ** 20;
const LATER_BYTES = 2 ** 17;
const RECHECKED_FRAMES = 20;
const RECHECK_MS = { first: 1000, longest: 8000 };

export class Feed {
  info = null;
  newest = null;
  previous = null;
  history = [];
  lost = false;
  #path;
  #recheck = { at_ms: 0, pause_ms: RECHECK_MS.first, found: false };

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
    const redesigned = replaced || info.design.version > this.info.design.version;
    if (replaced) {
      [this.newest, this.previous, this.history] = [null, null, []];
      this.#recheck.at_ms = performance.now();
    }
    this.info = info;
    if (samples.length) {
      this.previous = samples.at(-2) ?? this.newest;
      this.newest = samples.at(-1);
      this.history = [...this.history, ...samples.map(pointOf)].slice(-HISTORY_FRAMES);
      this.#recheck.pause_ms = RECHECK_MS.first;
    }
    const measured = await this.#readLateMeasurements(samples[0]?.frame ?? Infinity);
    return redesigned || samples.length > 0 || measured;
  }

  // A measurement comes after its frame, and nothing announces it. While some are found, every
  // poll looks, and further back. Otherwise it looks ever more rarely.
  async #readLateMeasurements(justRead) {
    const { at_ms, pause_ms, found } = this.#recheck;
    if (!this.newest || (!found && performance.now() < at_ms + pause_ms)) return false;
    const affordable = Math.ceil(LATER_BYTES / JSON.stringify(this.newest).length);
    const reach = found ? affordable : Math.min(affordable, RECHECKED_FRAMES);
    const last = Math.min(justRead - 1, this.newest.frame);
    const waiting = this.history
      .filter(({ frame }) => frame <= last && frame > last - reach)
      .filter((point) => point.efficiency !== null && !point.readings)
      .map((point) => point.frame);
    if (!waiting.length) return false;
    const samples = await this.#window(waiting[0] - 1, waiting.at(-1) - waiting[0] + 1);
    const late = samples.filter((sample) => sample.snr_db && waiting.includes(sample.frame));
    for (const sample of late) {
      this.history[this.history.findIndex(({ frame }) => frame === sample.frame)] = pointOf(sample);
      if (sample.frame === this.newest.frame) this.newest = sample;
    }
    this.#recheck = {
      at_ms: performance.now(),
      pause_ms: late.length ? RECHECK_MS.first : Math.min(2 * pause_ms, RECHECK_MS.longest),
      found: late.length > 0,
    };
    return late.length > 0;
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
