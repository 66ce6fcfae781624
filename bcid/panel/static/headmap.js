// Contact at each electrode, on a head seen from above.

import { h, redraw, svg } from "./dom.js";
import { badge, note } from "./widgets.js";

const grade = (contact) => (contact == null ? "unknown" : contact >= 0.75 ? "good" : contact >= 0.5 ? "warn" : "bad");
const GRADE_WORDS = { good: "good", warn: "fair", bad: "poor", unknown: "unknown" };

function head(placed) {
  const gaps = placed.flatMap((a, n) => placed.slice(0, n).map((b) => Math.hypot(a.x - b.x, a.y - b.y)));
  const radius = Math.max(5, Math.min(14, 0.49 * Math.min(...gaps)));
  const label = placed.map(({ name, tone }) => `${name} ${GRADE_WORDS[tone]}`).join(", ");
  return svg("svg", { class: "head", viewBox: "-118 -118 236 230", role: "img", "aria-label": `Contact: ${label}` },
    svg("path", { class: "skin", d: "M-13-98 0-115 13-98M-98-17c-17-6-17 40 0 34M98-17c17-6 17 40 0 34" }),
    svg("circle", { class: "skin", r: 100 }),
    svg("path", { class: "guide", d: "M-100 0H100M0-100V100" }),
    svg("circle", { class: "guide", r: 80 }),
    placed.map(({ name, x, y, tone }) =>
      svg("g", { class: `electrode ${tone}`, transform: `translate(${x} ${y})` },
        svg("title", {}, `${name}: ${GRADE_WORDS[tone]}`),
        tone === "bad"
          ? svg("rect", { x: -radius, y: -radius, width: 2 * radius, height: 2 * radius, rx: 3 })
          : svg("circle", { r: radius }),
        svg("text", { "font-size": radius * (name.length > 2 ? 0.72 : 0.85) }, name.slice(0, 4)),
      )),
  );
}

function summary(electrodes) {
  const named = (tone) => electrodes.filter((one) => one.tone === tone).map((one) => one.name).join(", ");
  if (named("bad")) return `Poor contact: ${named("bad")}`;
  if (named("warn")) return `Fair contact: ${named("warn")}`;
  return named("good") ? "Contact looks good" : "Contact is unknown";
}

export function headMap() {
  const node = h("div", { class: "headmap" });
  node.show = ({ stream, status }) => {
    const contact = status.source.connected ? status.signal.contact : {};
    const electrodes = (stream?.channels ?? []).map((name, n) => ({
      name,
      shown: name.replace(/^EEG\W+|\.+$/g, ""),
      place: stream.places[n],
      tone: grade(contact[name]),
    }));
    redraw(node, electrodes, () => [
      head(electrodes.filter((one) => one.place).map(({ shown, place: [x, y], tone }) => ({ name: shown, x: 100 * x, y: -100 * y, tone }))),
      h("div", { class: "row" }, electrodes.filter((one) => !one.place).map(({ name, tone }) => badge(name, tone))),
      note(summary(electrodes)),
    ]);
  };
  return node;
}
