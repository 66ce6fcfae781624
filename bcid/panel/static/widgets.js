// Small pieces that several screens share.

import { h, percent, redraw, setAttribute, setText, words } from "./dom.js";
import { hasIcon, icon } from "./icons.js";
import { latest, level } from "./latest.js";

export const card = (title, kind, ...children) =>
  h("section", { class: `card ${kind}` }, h("h2", {}, title), children);

export const badge = (text, tone = "") => h("span", { class: `badge ${tone}` }, text);

// The daemon's messages put commands in backticks.
export const prose = (text) => (text ?? "").split("`").map((part, n) => (n % 2 ? h("code", {}, part) : part));

export const note = (text) => h("p", { class: "muted" }, prose(text));

export const empty = (picture, title, text) =>
  h("div", { class: "empty" }, icon(picture), h("h2", {}, title), note(text));

export const button = (text, onclick, kind = "") => h("button", { class: `button ${kind}`, onclick }, text);

export const field = (label, input) => h("label", { class: "field" }, h("span", {}, label), input);

export const facts = (pairs) =>
  h("dl", { class: "facts" }, pairs.filter(Boolean).map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))));

// A bar from 0 to 100, with an optional line across it. A value of null is unknown, and looks it.
export function meter(label, kind = "") {
  const node = h("div", { class: `meter ${kind}`, role: "meter", "aria-label": label }, h("i"), h("b"));
  node.show = (value, line = null) => {
    node.style.setProperty("--level", `${Math.max(0, Math.min(100, value ?? 0))}%`);
    node.style.setProperty("--mark", `${line ?? 0}%`);
    node.classList.toggle("lined", line != null);
    node.classList.toggle("over", line != null && value > line);
    node.classList.toggle("unknown", value == null);
    setAttribute(node, "aria-valuenow", Math.round(value ?? 0));
    setAttribute(node, "aria-valuetext", value == null && "unknown");
  };
  node.show(null);
  return node;
}

// Labelled meters, from rows of [name, 0 to 100, text].
export function meters(whenEmpty) {
  const node = h("div", { class: "meters" });
  node.show = (rows) => {
    redraw(node, rows.map(([name]) => name), (names) =>
      names.length ? names.map((name) => h("div", {}, h("span", {}, name), meter(name), h("span"))) : whenEmpty && note(whenEmpty));
    rows.forEach(([, value, text], place) => {
      const [, bar, figure] = node.children[place].children;
      bar.show(value);
      setText(figure, text);
    });
  };
  node.show([]);
  return node;
}

export function voteCard() {
  const vote = h("p", { class: "vote" });
  const odds = meters("No decoder is classifying now.");
  const node = card("Decision", "decision", vote, odds);
  node.show = ({ status }) => {
    node.hidden = !["mental", "ssvep"].some((name) => name in status.decoders) && !latest("decision").length;
    const [decision] = latest("decision");
    redraw(vote, [decision?.label, decision?.gated], ([label, gated]) => [
      label && icon(hasIcon(label) ? label : "concentrate"),
      h("strong", {}, label ? words(label) : "No vote"),
      gated && badge("no evidence"),
    ]);
    vote.classList.toggle("command", Boolean(decision) && decision.label !== "neutral");
    const shares = latest("prediction").flatMap((event) => Object.entries(event.probabilities));
    odds.show(shares.map(([label, share]) => [words(label), 100 * share, percent(share)]));
  };
  return node;
}

export function mindCard() {
  const levels = meters();
  const blinks = h("p", { class: "blinks" });
  const node = card("Attention and blinks", "mind", levels, blinks);
  node.show = ({ status }) => {
    const known = ["attention", "meditation"].map(level).filter(Boolean);
    node.hidden = !known.length && !("blink" in status.decoders) && !("attention" in status.decoders);
    levels.show(known.map(({ name, value }) => [words(name), value, value == null ? "–" : Math.round(value)]));
    blinks.hidden = !("blink" in status.decoders);
    redraw(blinks, [latest("blink")[0]?.count ?? 0, latest("gesture")[0]?.name], ([count, gesture]) => [
      [1, 2, 3].map((place) => h("span", { class: place <= count ? "lit" : "" }, icon("blink"))),
      h("span", { class: gesture || count ? "" : "muted" }, gesture ? words(gesture) : count ? `Blink ${count}` : "No forced blink"),
    ]);
  };
  return node;
}

// A screen that is one of several: `choose(frame)` gives the function that mounts the right one.
export function changing(root, choose, detail) {
  let [mounted, view] = [null, null];
  return {
    update(frame) {
      const mount = choose(frame);
      if (mount !== mounted) {
        view?.destroy?.();
        root.replaceChildren();
        root.closest("main").scrollTop = 0;
        [mounted, view] = [mount, mount(root, detail)];
      }
      view.update(frame);
    },
    destroy: () => view?.destroy?.(),
  };
}
