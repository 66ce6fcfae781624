import { confirmFlicker } from "../consent.js";
import { calibration, cueStage, isCalibrating } from "../cue.js";
import { h, redraw, setChildren, setText } from "../dom.js";
import { icon } from "../icons.js";
import { ask, link } from "../link.js";
import { badge, button, card, changing, field, note, prose } from "../widgets.js";

const step = (verb) => () => ask({ do: `calibration_${verb}` });

function person() {
  const choice = h("select", { onchange: () => use(choice.value) });
  const name = h("input", { maxlength: 40, autocomplete: "off", autocapitalize: "off" });
  let refusals = 0; // a refused choice is drawn back to the profile in use
  const use = async (profile) => {
    if (await ask({ do: "profile", name: profile })) name.value = "";
    else refusals++;
  };
  const add = () => name.value.trim() && use(name.value.trim());
  name.addEventListener("keydown", (event) => event.key === "Enter" && add());
  const node = card("Person", "person",
    h("div", { class: "row" }, field("Profile in use", choice), h("div", { class: "row joined" }, field("New profile", name), button("Add", add))));
  node.show = ({ profile, profiles }) =>
    redraw(choice, [profile, profiles, refusals], () =>
      [...new Set([...(profiles ?? []), profile])].map((one) => h("option", { value: one, selected: one === profile }, one)));
  return node;
}

function protocol({ name, title, description, seconds, warning }) {
  const start = async () => {
    if (!warning || (await confirmFlicker())) ask({ do: "calibrate", protocol: name, confirm: Boolean(warning) });
  };
  const length = seconds < 90 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`;
  return card(title, "protocol", note(description),
    h("div", { class: "row" },
      badge(length),
      warning && badge("Flashes", "warn"),
      h("button", { class: "button primary", onclick: start, "aria-label": `Start: ${title}` }, "Start"),
    ));
}

// Those that this configuration has a use for come first, and the rest are folded away.
function catalogue({ protocols, mistakes }, { status, views }) {
  const pointing = Object.values(views).some(({ kind }) => kind === "head-pointer");
  const used = protocols.filter(({ paradigm }) => (paradigm === "head" ? pointing : paradigm in status.decoders));
  const others = protocols.filter((one) => !used.includes(one));
  const cards = (some) => some.length > 0 && h("div", { class: "cards small" }, some.map(protocol));
  return [
    mistakes.map((text) => h("p", { class: "warning" }, text)),
    cards(used),
    others.length > 0 && h("details", { open: !used.length }, h("summary", {}, "For decoders that are not configured"), cards(others)),
  ];
}

function outcome({ stage, title, message, verdict }) {
  if (stage === "idle") return null;
  const heading = verdict ? (verdict.usable ? "Usable" : "Not usable") : { done: "Done", failed: "Failed", cancelled: "Cancelled" }[stage];
  const good = verdict ? verdict.usable : stage === "done";
  return h("section", { class: `card verdict ${good ? "good" : "warn"}` },
    icon(good ? "status" : "caution"),
    h("div", {},
      h("h2", {}, [heading, title].filter(Boolean).join(" · ")),
      verdict && !message?.includes(verdict.text) && h("p", {}, prose(verdict.text)),
      h("p", {}, prose(message)),
      verdict?.can_accept && button("Use this model anyway", step("accept")),
    ));
}

function choosing(root) {
  const [result, who, protocols] = [h("div", { role: "status" }), person(), h("div", { class: "contents" })];
  root.append(result, who, protocols);
  ask({ do: "calibration_protocols" }).then((answer) => answer && link.frame && setChildren(protocols, catalogue(answer, link.frame)));
  return {
    update(frame) {
      const { stage, title, message, verdict } = calibration(frame);
      redraw(result, { stage, title, message, verdict }, outcome);
      who.show(frame.status);
    },
  };
}

function running(root) {
  const [title, body, anyway] = [h("span"), h("div"), button("Go on anyway", step("continue"))];
  const stage = cueStage(body);
  root.append(card(title, "running", body,
    h("div", { class: "row" }, note("Nothing moves during a calibration."), anyway, button("Cancel", step("cancel")))));
  return {
    update(frame) {
      setText(title, calibration(frame).title);
      anyway.hidden = calibration(frame).stage !== "contact";
      stage.update(frame);
    },
    destroy: stage.destroy,
  };
}

export const mount = (root) => changing(root, (frame) => (isCalibrating(frame) ? running : choosing));
