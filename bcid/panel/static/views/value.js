import { figure, h, redraw, setText, svg, words } from "../dom.js";
import { switchBar } from "../scan.js";
import { facts, note } from "../widgets.js";

function pendulum({ length, angle_deg }, longest) {
  const drop = 20 + (110 * length) / longest;
  return svg("svg", { class: "pendulum", viewBox: "-90 -6 180 150", role: "img", "aria-label": "The pendulum" },
    svg("g", { transform: `rotate(${angle_deg})` }, svg("path", { d: `M0 0V${drop}` }), svg("circle", { cy: drop, r: 10 })),
    svg("path", { class: "beam", d: "M-30 0H30" }));
}

export function mount(root) {
  const [reading, step, bar] = [h("p", { class: "reading" }), note(), switchBar()];
  const [whole, zoomed] = [h("div", { class: "overview" }, h("i")), h("div", { class: "ruler" }, h("i"))];
  const [ends, swing, sent] = [h("div", { class: "ends" }), h("div"), h("div")];
  root.append(reading, step, h("div", {}, whole, zoomed, ends), h("div", { class: "outcome" }, swing, sent), bar);
  return {
    update(view) {
      const places = Math.max(0, Math.min(8, 2 - Math.floor(Math.log10(view.high - view.low))));
      const amount = (value, digits = figure(value)) => `${digits} ${view.unit ?? ""}`.trim();
      const set = view.value ?? view.pendulum?.length;
      const share = (value, [low, high]) => `${(100 * (value - low)) / (high - low)}%`;
      setText(reading, amount(view.pointer, view.pointer.toFixed(places)));
      setText(step, view.zoom < view.zooms ? `Select to zoom in (${view.zoom + 1} of ${view.zooms})` : "Select to send");
      whole.style.setProperty("--from", share(view.low, view.scale));
      whole.style.setProperty("--to", share(view.high, view.scale));
      zoomed.style.setProperty("--at", share(view.pointer, [view.low, view.high]));
      redraw(ends, [view.low, view.high], (range) => range.map((end) => h("span", {}, amount(end))));
      swing.hidden = !view.pendulum;
      redraw(swing, view.pendulum, (state) => state && pendulum(state, view.scale[1]));
      redraw(sent, [
        [words(view.name), set == null ? "Not set" : amount(set)],
        view.pendulum && ["Period", `${view.pendulum.period_s.toFixed(2)} s`],
        view.pendulum && ["Swing", `${Math.round(view.pendulum.swing_deg)}°`],
      ], facts);
      bar.follow(view.bar);
    },
  };
}
