import { devices } from "../devices.js";
import { h, redraw, words } from "../dom.js";
import { headMap } from "../headmap.js";
import { journal } from "../latest.js";
import { daemonTime } from "../link.js";
import { badge, card, facts, mindCard, note, prose, voteCard } from "../widgets.js";

const LOW_BATTERY = 20;

const line = (name, state, detail) => h("li", {}, h("span", {}, name), state, detail && note(detail));

function headset({ kind, connected, live, detail, rate, battery, good, reason }) {
  return [
    facts([
      [words(kind), connected ? badge("Connected", "good") : badge("Not connected", "bad")],
      connected && ["Signal", good ? badge("Good", "good") : badge(words(reason) || "Not trusted", "warn")],
      connected && rate && ["Rate", `${Math.round(rate)} Hz`],
      connected && battery != null && ["Battery", badge(`${Math.round(battery)}%`, battery < LOW_BATTERY ? "bad" : "")],
    ]),
    !connected && detail && note(detail),
    live === false && note(kind === "simulator" ? "This EEG is simulated." : "This is a recording: nobody is wearing it."),
  ];
}

function parts({ actuators, decoders }) {
  if (!actuators.length && !decoders.length) return note("No decoder or actuator is configured.");
  const model = (calibrated, usable) =>
    !calibrated ? (usable === false ? badge("Not calibrated", "warn") : badge("Default settings")) : usable ? badge("Calibrated", "good") : badge("Not usable", "bad");
  return h("ul", { class: "lines" },
    actuators.map(([name, kind, connected, detail]) =>
      line([name, h("small", {}, kind)], connected ? badge("Connected", "good") : badge("Not connected", "bad"), !connected && detail)),
    decoders.map(([name, calibrated, usable, verdict]) =>
      line([name, h("small", {}, "decoder")], model(calibrated, usable), calibrated && !usable && verdict)),
  );
}

function history(entries) {
  if (!entries.length) return note("Nothing has happened yet.");
  const clock = (at) => new Date(Date.now() - 1000 * (daemonTime() - at)).toLocaleTimeString([], { hourCycle: "h23" });
  return h("ol", { class: "journal", tabindex: 0, "aria-label": "Recent events, newest first" },
    entries.map(({ at, kind, text }) => h("li", { "data-kind": kind }, h("time", {}, clock(at)), h("span", {}, text.charAt(0).toUpperCase(), text.slice(1)))));
}

function warnings({ source, decoders, actuators, services }) {
  const everything = [["headset", source], ...[decoders, actuators, services].flatMap(Object.entries)];
  return everything.filter(([, part]) => part?.warning).map(([name, part]) => [name, part.calibrated === false && part.usable === false, String(part.warning)]);
}

const warning = ([name, uncalibrated, text]) =>
  h("p", { class: "warning" }, uncalibrated
    ? [`The ${name} decoder does nothing until it is calibrated. `, h("a", { href: "#calibrate" }, "Calibrate now")]
    : prose(`${words(name)}: ${text}`));

export function mount(root) {
  const [warned, source, equipment, events] = [h("div", { class: "contents" }), h("div"), h("div"), h("div")];
  const live = [headMap(), voteCard(), devices(), mindCard()];
  const [contact, ...cards] = live;
  root.append(
    warned,
    h("div", { class: "masonry" },
      card("Headset", "", contact, source),
      cards,
      card("Actuators and decoders", "", equipment),
      card("Recent events", "", events),
    ),
  );
  return {
    update(frame) {
      const { status } = frame;
      const { kind, connected, live: worn, detail, rate, battery } = status.source;
      const { good, reason } = status.signal;
      redraw(warned, warnings(status), (all) => all.map(warning));
      redraw(source, { kind, connected, live: worn, detail, rate, battery, good, reason }, headset);
      redraw(equipment, {
        actuators: Object.entries(status.actuators).map(([name, one]) => [name, one.kind, one.connected, one.detail]),
        decoders: Object.entries(status.decoders).map(([name, one]) => [name, one.calibrated, one.usable, one.verdict]),
      }, parts);
      if (!events.contains(document.activeElement)) redraw(events, journal(), history);
      for (const part of live) part.show(frame);
    },
  };
}
