// Scrolling EEG.

import { canvas, label, stroke } from "./charts.js";

const SHOWN_S = 6;
const DRIFT_S = 0.3; // slower change than this is taken off, so that each trace stays in its lane
export const LANES = 8;

export function traces() {
  let [names, rate, lanes, means, end] = [[], 0, [], [], 0];
  const node = canvas("The last six seconds of EEG", "traces", (pen, width, height, colour) => {
    if (!lanes.length) return label(pen, colour("muted"), "No signal", width / 2, height / 2, "center");
    const shown = lanes.slice(node.first, node.first + LANES);
    const [left, lane] = [44, (height - 18) / (shown.length + 1)];
    const across = (share) => left + share * (width - left - 1);
    for (let second = 0; second <= SHOWN_S; second++) {
      stroke(pen, colour("line"), 1, 2, (n) => [across(second / SHOWN_S), n * (height - 18)]);
      if (second) label(pen, colour("muted"), second < SHOWN_S ? `${second - SHOWN_S} s` : "now", across(second / SHOWN_S), height - 6, second < SHOWN_S ? "center" : "right");
    }
    shown.forEach((values, place) => {
      const middle = (place + 1) * lane;
      label(pen, colour("muted"), names[node.first + place].slice(0, 5), 0, middle);
      stroke(pen, colour("accent"), 1, values.length, (n) => {
        const swing = Math.max(-1, Math.min(1, values[(end + n) % values.length] / node.microvolts));
        return [across(n / values.length), middle - swing * lane];
      });
    });
  });
  Object.assign(node, { first: 0, microvolts: 100 });

  node.clear = () => {
    lanes = [];
    node.draw();
  };
  node.push = (channels, message) => {
    if (!lanes.length || rate !== message.rate || String(names) !== String(channels)) {
      [names, rate, end] = [channels, message.rate, 0];
      lanes = names.map(() => new Float32Array(Math.round(SHOWN_S * rate)).fill(NaN));
      means = names.map(() => NaN);
    }
    const samples = new Float32Array(Uint8Array.from(atob(message.samples), (byte) => byte.charCodeAt(0)).buffer);
    samples.forEach((value, n) => {
      const channel = n % names.length;
      means[channel] = Number.isFinite(means[channel]) ? means[channel] + (value - means[channel]) / (DRIFT_S * rate) : value;
      lanes[channel][end] = value - means[channel];
      if (channel === names.length - 1) end = (end + 1) % lanes[0].length;
    });
    node.draw();
  };
  return node;
}
