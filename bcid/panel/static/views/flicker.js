import { h, redraw, setAttribute, setText, stylesheet } from "../dom.js";
import { everyFrame } from "../frames.js";
import { button } from "../widgets.js";

stylesheet("views/evoked.css");

const GAMMA = 2.2;
const FEWEST_FRAMES = 2.5; // to a cycle; at two, a sampled sine fades in and out
const CLASH_HZ = 0.4;

// A sine in light, sampled at the frame's own time: any rate works, and a lost frame loses no phase.
export const grey = (rate, ms) => Math.round(255 * ((1 + Math.sin(2 * Math.PI * rate * (ms / 1000))) / 2) ** (1 / GAMMA));

// What is wrong with these rates on a screen that draws `refresh` frames a second.
export function troubles(rates, refresh) {
  const screen = `this ${Math.round(refresh)} Hz screen`;
  return rates.flatMap((rate) => {
    if (rate * FEWEST_FRAMES > refresh + 0.5) return [`${rate} Hz is too fast for ${screen}, so it stays dark.`];
    const mirrored = (other) => [1, 2].some((n) => Math.abs(refresh - rate - n * other) < CLASH_HZ);
    return rates.filter((other) => other !== rate && mirrored(other)).map((other) => `On ${screen}, ${rate} Hz can pass for ${other} Hz.`);
  });
}

function panel() {
  const list = h("ul", { class: "lights", "aria-label": "Lights" });
  const warning = h("p", { class: "warning", role: "status", hidden: true });
  let [rates, frames, checked] = [[], null, 0];
  const paint = (level) =>
    list.querySelectorAll("i").forEach((lamp, n) => (lamp.style.background = `rgb(${Array(3).fill(level(rates[n])).join(" ")})`));
  const draw = (time, period) => {
    if (!period) return; // not until the screen has been measured
    paint((rate) => (rate * FEWEST_FRAMES > 1000 / period + 0.5 ? 0 : grey(rate, time)));
    if (time - checked < 3000) return;
    checked = time;
    setText(warning, [...troubles(rates, 1000 / period), frames.warning()].join(" ").trim());
    warning.hidden = !warning.textContent;
  };
  return {
    nodes: [list, warning],
    get on() { return Boolean(frames); },
    start() {
      checked = -Infinity;
      frames ??= everyFrame(draw);
    },
    stop() {
      frames?.stop();
      frames = null;
      paint(() => 0);
    },
    show(lights, marked, leds) {
      rates = lights.map(({ rate }) => rate);
      redraw(list, lights.map(({ name, rate }) => [name, rate]), (rows) =>
        rows.map(([name, rate]) => h("li", {}, !leds && h("i"), h("strong", {}, name), h("span", { class: "muted" }, `${rate} Hz`))));
      lights.forEach(({ name }, n) => setAttribute(list.children[n], "aria-current", name === marked));
    },
  };
}

export function mount(root, page) {
  const lights = panel();
  let [latest, ended] = [null, false];
  const isOn = () => (latest.leds ? latest.on : lights.on);
  const update = (view) => {
    latest = view;
    lights.show(view.lights, view.lights.find(({ chosen }) => chosen)?.name, view.leds);
    setText(toggle, `${isOn() ? "End" : "Start"} ${view.leds ? "the LEDs" : "flickering"}`);
  };
  const toggle = button("", async () => {
    const starting = !isOn();
    if ((starting && !(await page.confirmFlicker())) || ended) return;
    if (latest.leds) page.request(starting ? "start" : "stop");
    else if (starting) lights.start();
    else lights.stop();
    update(latest);
  }, "primary");
  root.append(...lights.nodes, h("div", { class: "row evoked-actions" }, toggle));
  return {
    update,
    destroy() {
      ended = true;
      lights.stop();
    },
  };
}

// During a calibration.
export function stimulus(root) {
  const lights = panel();
  root.append(h("div", { class: "evoked-stage" }, lights.nodes));
  lights.start();
  return { update: ({ show }) => lights.show(show.lights ?? [], show.target), destroy: lights.stop };
}
