import { h, redraw, words } from "../dom.js";
import { icon } from "../icons.js";
import { switchBar, tiles } from "../scan.js";
import { note } from "../widgets.js";

function waiting({ mode, active, wake }) {
  return [
    mode === "asleep" && icon("sleep"),
    h("p", { class: "cue-text" }, mode === "asleep" ? "Asleep" : `Using ${active}`),
    note(mode === "asleep" ? "To wake:" : "To open the menu:"),
    h("ol", { class: "steps" }, wake.steps.map((step, n) => h("li", { class: n < wake.done ? "done" : "" }, words(step)))),
  ];
}

export function mount(root) {
  const [choices, bar, closed] = [tiles(), switchBar(), h("div", { class: "asleep" })];
  root.append(choices, bar, closed);
  return {
    update({ mode, active, wake, items, index, bar: level }) {
      choices.hidden = bar.hidden = mode !== "menu";
      closed.hidden = mode === "menu";
      choices.show(items, index, (item) => [icon(["help", "sleep"].includes(item) ? item : "controls"), h("strong", {}, words(item))]);
      bar.follow(level);
      redraw(closed, { mode, active, wake }, waiting);
    },
  };
}
