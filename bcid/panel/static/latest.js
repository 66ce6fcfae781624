// The newest of each kind of evidence, forgotten as soon as it is too old to be shown as live.

import { link, on } from "./link.js";

const LIFE_S = { prediction: 1, level: 1, reading: 2.5, decision: 4.5, blink: 1.5, gesture: 3, notice: 5 };
const kept = new Map();
let entries = [];

on("event", (event) => {
  const detail = { level: event.name, reading: event.name, prediction: Object.keys(event.probabilities ?? {}) };
  if (event.event in LIFE_S) kept.set(`${event.event} ${detail[event.event]}`, { ...event, seen: link.frame.at });
});
on("lost", () => kept.clear());
on("journal", (journal) => (entries = journal));

export function latest(kind) {
  for (const [key, event] of kept) {
    if (link.frame.at - event.seen > LIFE_S[event.event]) kept.delete(key);
  }
  const flowing = kind === "notice" || link.frame.status.source.connected;
  return flowing ? [...kept.values()].filter((event) => event.event === kind) : [];
}

// The decoder's figure, or else the headset's own; undefined where there is neither.
export const level = (name) => [...latest("level"), ...latest("reading")].find((event) => event.name === name);

export const journal = () => entries;
