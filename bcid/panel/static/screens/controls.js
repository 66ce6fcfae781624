import { devices } from "../devices.js";
import { h, redraw, words } from "../dom.js";
import { controlViews, screenButtons, screenSwitch } from "../host.js";
import { card, empty, note } from "../widgets.js";

export function mount(root) {
  const [shown, resting, switches] = [h("div", { class: "contents" }), h("div"), h("div", { class: "switches" })];
  const actuators = devices();
  const views = controlViews(shown, (name, body) =>
    card([words(name), h("a", { href: `#user/${encodeURIComponent(name)}`, "aria-label": `Show ${name} large` }, "Show large")], "control", body));
  root.append(h("div", { class: "cards" }, shown, actuators), resting, switches);
  return {
    update(frame) {
      const names = Object.keys(frame.views);
      views.show(frame, names.filter((name) => frame.views[name].active));
      redraw(resting, [names.length, names.filter((name) => !frame.views[name].active)], ([count, asleep]) =>
        count
          ? asleep.length > 0 && note(`Resting until the menu chooses them: ${asleep.join(", ")}.`)
          : empty("controls", "No controls yet", "Add a [controls.NAME] table to the configuration, or start from a preset with `bcid init`."));
      redraw(switches, screenButtons(frame.status), (buttons) => buttons.map(screenSwitch));
      actuators.show(frame);
    },
    destroy: views.destroy,
  };
}
