// Line drawings on a grid of 24, as small as a tab's or as large as a cue.

import { svg } from "./dom.js";

const ring = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const SHUT_EYE = "M3 10q9 9 18 0M5.5 12.3 4 15M9.7 14.3 9 17.3M14.3 14.3l.7 3M18.5 12.3 20 15";

const PATHS = {
  status: `${ring(12, 12, 9)}M8 12.5l3 3 5-6`,
  signals: "M2 13h4l3-8 5 14 3-9 2 3h3",
  controls: "M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z",
  calibrate: `${ring(12, 12, 7)}M12 2v6M12 16v6M2 12h6M16 12h6`,
  practice: "M5 20v-5M12 20V9M19 20V4",
  compare: "M4 5h6v14H4zM14 5h6v14h-6z",
  unplugged: "M3 9a14 14 0 0 1 18 0M6 13a9 9 0 0 1 12 0M9.5 16.5a4 4 0 0 1 5 0M12 20v.01M4 3l16 18",
  left: "M20 12H4M11 5l-7 7 7 7",
  right: "M4 12h16M13 5l7 7-7 7",
  up: "M12 20V4M5 11l7-7 7 7",
  down: "M12 4v16M5 13l7 7 7-7",
  push: "M9 3h6v6H9zM12 21v-8M8.5 16.5 12 13l3.5 3.5M3 21 7 9M21 21 17 9",
  pull: "M7 12h10v10H7zM12 2v7M9 6l3 3 3-3M2 21 5 9M22 21 19 9",
  cross: "M12 7v10M7 12h10",
  rest: ring(12, 12, 5),
  listen: "M3 9h4l5-4v14l-5-4H3zM15.5 9a4 4 0 0 1 0 6M18 6a8 8 0 0 1 0 12",
  blink: SHUT_EYE,
  concentrate: `${ring(12, 12, 9)}${ring(12, 12, 5)}${ring(12, 12, 1)}`,
  relax: "M3 8q2.25-3 4.5 0T12 8t4.5 0T21 8M3 13q2.25-3 4.5 0T12 13t4.5 0T21 13M3 18q2.25-3 4.5 0T12 18t4.5 0T21 18",
  power: "M12 3v9M7 6.3a8 8 0 1 0 10 0",
  lamp: "M9 18h6M10 21h4M9 15c0-2-3-3-3-6.5a6 6 0 0 1 12 0c0 3.5-3 4.5-3 6.5z",
  sleep: "M20 14.5A8.5 8.5 0 1 1 9.5 4 7 7 0 0 0 20 14.5z",
  help: "M4 17h16l-2-3v-4a6 6 0 0 0-12 0v4zM10 20.5h4",
  stop: "M7 7h10v10H7z",
  pointer: "M6 3v16l4.5-4 3 6 2.5-1.2-3-5.8h6z",
  caution: "M12 3 2 20h20zM12 10v4M12 17v.01",
};
const SAME = { forward: "up", back: "down", previous: "left", next: "right", neutral: "rest" };

export const hasIcon = (name) => Object.hasOwn(PATHS, name) || Object.hasOwn(SAME, name);

export const icon = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": true }, svg("path", { d: PATHS[SAME[name] ?? name] }));
