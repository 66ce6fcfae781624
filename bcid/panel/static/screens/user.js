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
      const mine = (button) => names.some((name) => frame.views[name].button === button);
      const anothers = (button) => Object.values(frame.views).some((view) => view.button === button && view.kind !== "menu");
      const offered = screenButtons(frame.status).filter((button) => mine(button) || !anothers(button));
      redraw(switches, offered, (buttons) => buttons.map(screenSwitch));
      const { good, reason } = frame.status.signal;
      notice.classList.toggle("fault", !good);
      setText(notice, good ? words(latest("notice")[0]?.text) : `Not listening: ${reason}`);
    },
    destroy: views.destroy,
  };
}

export function mount(root, pinned) {
  // The user cannot touch the tablet to keep it awake. Browsers grant this only on localhost or HTTPS.
  const awake = navigator.wakeLock?.request().catch(() => null);
  const screen = changing(root, (frame) => (isCalibrating(frame) ? cueStage : frame.practice.round ? roundView : controlsInUse), pinned);
  return {
    update: screen.update,
    destroy() {
      screen.destroy();
      awake?.then((lock) => lock?.release());
    },
  };
}
