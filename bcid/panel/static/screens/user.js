// One large, calm thing at a time: a calibration's cue, a round of practice, or the controls in use.

import { cueStage, isCalibrating } from "../cue.js";
import { h, redraw, setText, words } from "../dom.js";
import { controlViews, screenButtons, screenSwitch } from "../host.js";
import { latest } from "../latest.js";
import { changing, empty } from "../widgets.js";
import { roundView } from "./practice.js";

function controlsInUse(root, pinned) {
  const [shown, nothing, switches] = [h("div", { class: "stages" }), h("div"), h("div", { class: "switches" })];
  const notice = h("p", { class: "notice", role: "status" });
  const views = controlViews(shown, (name, body) => h("section", {}, h("h2", {}, words(name)), body));
  root.append(shown, nothing, notice, switches);
  return {
    update(frame) {
      const active = Object.keys(frame.views).filter((name) => frame.views[name].active);
      const worthShowing = active.filter((name) => frame.views[name].mode !== "control");
      const names = active.includes(pinned) ? [pinned] : worthShowing;
      views.show(frame, names);
      redraw(nothing, names.length, (count) => !count && empty("rest", "Nothing to do yet", "No control is set up."));
      const buttons = screenButtons(frame.status).filter((button) => names.some((name) => frame.views[name].button === button));
      redraw(switches, buttons, () => buttons.map(screenSwitch));
      setText(notice, words(latest("notice")[0]?.text));
    },
    destroy: views.destroy,
  };
}

export const mount = (root, pinned) =>
  changing(root, (frame) => (isCalibrating(frame) ? cueStage : frame.practice.round ? roundView : controlsInUse), pinned);
