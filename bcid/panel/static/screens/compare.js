// Steps through the spectra of two recordings, side by side and on the same axes.

import { decibelRange, lineChart } from "../charts.js";
import { h, minutes, setChildren, setText } from "../dom.js";
import { emit } from "../link.js";
import { button, card, empty, field, meters, note } from "../widgets.js";
import { bandRows } from "./signals.js";

const STEP_MS = 500;
const kept = { names: [], spectra: [], t: 0 }; // outlives a visit to another screen

async function fetchJson(path) {
  const answer = await fetch(path).catch(() => null);
  if (answer?.ok) return answer.json();
  emit("refused", answer ? await answer.text() : "There is no connection to bcid.");
  return null;
}

function side(place, names, changed) {
  const first = names.includes(kept.names[place]) ? kept.names[place] : names[Math.min(place, names.length - 1)];
  const choice = h("select", { onchange: () => load(choice.value) },
    names.map((name) => h("option", { value: name, selected: name === first }, name.split("/").toReversed().join(" · "))));
  const [chart, caption, bands] = [lineChart("The spectrum at this step", "Hz", "dB µV²/Hz"), note(), meters()];
  const colour = ["accent", "second"][place];
  let reading = false;

  async function load(name) {
    [kept.names[place], kept.spectra[place], reading] = [name, null, true];
    changed();
    const spectra = await fetchJson(`spectra?name=${encodeURIComponent(name)}`);
    if (kept.names[place] !== name) return;
    [kept.spectra[place], reading] = [spectra, false];
    changed();
  }

  const node = h("div", { class: "card" }, field(`Recording ${"AB"[place]}`, choice), chart, caption);
  node.bands = card(`Band powers of all of ${"AB"[place]}`, `side-${colour}`, bands);
  node.begin = () => (kept.names[place] === first && kept.spectra[place] ? changed() : load(first));
  node.show = (y) => {
    const spectra = kept.spectra[place];
    bands.show(bandRows(spectra?.bands ?? {}));
    if (!spectra) {
      chart.show(null);
      return setText(caption, reading ? "Reading…" : "It could not be read.");
    }
    const { hertz, steps, step_s, labels, overall } = spectra;
    const step = Math.floor(kept.t / step_s);
    chart.show({ x: [0, 50], y, lines: [{ x: hertz, y: overall, colour: "muted", faint: true }, { x: hertz, y: steps[step] ?? [], colour }] });
    const span = `${minutes(step * step_s)} to ${minutes((step + 1) * step_s)}`;
    setText(caption, `${step < steps.length ? [span, labels[step]].filter(Boolean).join(" · ") : "It has ended"}. Dashed: the whole recording.`);
  };
  return node;
}

export function mount(root) {
  let [timer, sides, range] = [null, [], null];
  const slider = h("input", { type: "range", min: 0, "aria-label": "Time", oninput: () => go(slider.valueAsNumber) });
  const [time, toggle] = [h("output", { "aria-live": "off" }), button("Play", () => play(!timer), "primary")];

  function go(t) {
    slider.value = t;
    kept.t = slider.valueAsNumber;
    setText(time, minutes(kept.t));
    for (const one of sides) one.show(range);
  }

  function play(on) {
    clearInterval(timer);
    if (on && kept.t >= slider.max) go(0);
    timer = on ? setInterval(() => (kept.t >= slider.max ? play(false) : step(1)), STEP_MS) : null;
    setText(toggle, on ? "Pause" : "Play");
  }

  const step = (count) => go(kept.t + count * slider.step);

  function changed() {
    const loaded = kept.spectra.filter(Boolean);
    range = decibelRange(loaded.flatMap(({ steps }) => steps.flat()));
    slider.step = loaded.length ? Math.min(...loaded.map(({ step_s }) => step_s)) : 1;
    slider.max = Math.max(0, ...loaded.map(({ steps, step_s }) => (steps.length - 1) * step_s));
    go(kept.t);
  }

  fetchJson("recordings").then((answer) => {
    if (!answer?.recordings.length) {
      return setChildren(root, empty("compare", "No recordings yet", "A calibration makes one, and so does [recorder] in the configuration."));
    }
    sides = [0, 1].map((place) => side(place, answer.recordings, changed));
    setChildren(root,
      card("Spectra, step by step", "player", h("div", { class: "row" }, toggle, button("Back", () => step(-1)), button("Next", () => step(1)), h("div", { class: "row joined" }, slider, time))),
      h("div", { class: "cards" }, sides, sides.map((one) => one.bands)));
    for (const one of sides) one.begin();
  });
  return { destroy: () => clearInterval(timer) };
}
