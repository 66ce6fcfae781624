// The four directions, with the chosen one lit.

import { h, setAttribute, setText } from "./dom.js";
import { icon } from "./icons.js";

export function directionPad(root) {
  const keys = ["forward", "left", "stop", "right", "back"].map((way) => h("span", { "data-way": way }, icon(way)));
  const text = h("p", { class: "cue-text" });
  root.append(h("div", { class: "pad" }, keys), text);
  return (direction, caption) => {
    for (const key of keys) setAttribute(key, "data-lit", key.dataset.way === (direction ?? "stop"));
    setText(text, caption);
  };
}
