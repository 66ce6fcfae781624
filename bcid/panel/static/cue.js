// What the user sees and hears during a calibration. The daemon keeps the time; this only shows it.

import { confirmFlicker, mayFlicker } from "./consent.js";
import { h, minutes, redraw, setText } from "./dom.js";
import { headMap } from "./headmap.js";
import { hosted } from "./host.js";
import { hasIcon, icon } from "./icons.js";
import { ask, link } from "./link.js";
import { canSound, play } from "./sound.js";
import { button, meter, note } from "./widgets.js";

const BLINKS = { double_blink: 2, triple_blink: 3 };

export const calibration = (frame) => frame.status.services.calibration ?? { stage: "idle" };
export const isCalibrating = (frame) => ["contact", "cueing", "training"].includes(calibration(frame).stage);

function checkerboard(root, reversals) {
  const board = h("div", { class: "checkerboard" });
  root.append(board);
  let request = requestAnimationFrame(function reverse(time) {
    board.classList.toggle("reversed", mayFlicker() && Math.floor((time / 1000) * reversals) % 2 === 1);
    request = requestAnimationFrame(reverse);
  });
  return { destroy: () => cancelAnimationFrame(request) };
}

function draw(root, { picture, flicker_hz }) {
  const ownView = link.kinds.includes(picture) && !hasIcon(picture);
  if ((flicker_hz || ownView) && !mayFlicker()) {
    root.append(h("div", {}, note("This part flashes."), button("Show it on this screen", confirmFlicker)));
  } else if (ownView) {
    return hosted(root, picture, picture, (module, place, page, cue) => (mayFlicker() && module.stimulus?.(place, page, cue)) || {});
  } else if (picture === "checkerboard") {
    return checkerboard(root, flicker_hz ?? 0);
  } else if (/^(centre|edge_)/.test(picture)) {
    root.append(h("i", { class: "spot", "data-at": picture }));
  } else if (Object.hasOwn(BLINKS, picture)) {
    root.append(...Array.from({ length: BLINKS[picture] }, () => icon("blink")));
  } else if (hasIcon(picture)) {
    root.append(icon(picture));
  }
  return null;
}

export function cueStage(root) {
  const [picture, text, left] = [h("div", { class: "picture" }), h("p", { class: "cue-text", role: "status" }), note()];
  const [contact, progress] = [headMap(), meter("Progress", "thin")];
  const sound = button("Turn the sound on", () => {}, "quiet");
  const allow = button("Allow flashing on this screen", confirmFlicker, "quiet");
  root.append(h("div", { class: "cue" }, contact, picture, text, progress, h("div", { class: "row" }, left, sound, allow)));

  // A second screen can agree while contact is checked, and so miss no cue.
  let flashing = [];
  ask({ do: "calibration_protocols" }).then((answer) => (flashing = answer?.protocols.filter(({ warning }) => warning) ?? []));

  let [drawing, number, silence] = [null, null, () => {}];
  return {
    update(frame) {
      const { stage, protocol, message, cue, cues, left_s } = calibration(frame);
      contact.hidden = stage !== "contact";
      picture.hidden = stage === "contact";
      progress.hidden = !cue;
      sound.hidden = canSound() || stage === "training";
      allow.hidden = mayFlicker() || stage === "training" || !flashing.some(({ name }) => name === protocol);
      contact.show(frame);
      picture.dataset.picture = cue?.picture ?? "";
      redraw(picture, [cue?.picture, cue?.flicker_hz, mayFlicker(), stage], () => {
        const place = h("div");
        drawing?.destroy();
        drawing = cue ? draw(place, cue) : null;
        return cue ? place : h("i", { class: "spinner" });
      });
      drawing?.update?.(cue);
      setText(text, cue ? cue.text : message);
      setText(left, cue && `${cue.number} of ${cues} · ${minutes(left_s)} left`);
      if (cue) progress.show((100 * (cue.number - cue.left_s / cue.seconds)) / cues);
      if (cue?.number !== number) {
        number = cue?.number;
        silence();
        if (cue?.beep) play("beep", 0.2);
        silence = play(cue?.sound, cue?.left_s);
      }
    },
    destroy() {
      drawing?.destroy();
      silence();
    },
  };
}
