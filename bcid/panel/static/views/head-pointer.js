import { h, setText } from "../dom.js";
import { icon } from "../icons.js";
import { meter, note } from "../widgets.js";

const FULL_PIXELS = 60; // in one tick, at which the pointer is drawn at the rim

export function mount(root) {
  const [stick, text, dwell, clicks] = [icon("pointer"), h("p", { class: "cue-text" }), meter("Dwell", "thick"), note()];
  root.append(h("div", { class: "joystick" }, stick), text, dwell, clicks);
  return {
    update(view) {
      const lean = (pixels) => `${130 * Math.tanh(pixels / FULL_PIXELS)}%`;
      stick.style.translate = `${lean(view.dx)} ${lean(view.dy)}`;
      setText(text, view.ready ? "Turn your head to move" : "Hold your head still");
      dwell.show(100 * view.dwell);
      setText(clicks, `Clicks: ${view.clicks}`);
    },
  };
}
