// What the one-switch views share: the bar, and a row of choices with one lit.

import { h, redraw, setAttribute } from "./dom.js";
import { meter } from "./widgets.js";

export function switchBar(label = "Switch") {
  const node = meter(label, "thick");
  node.follow = (bar) => node.show(bar.level, bar.select_above);
  return node;
}

export function tiles() {
  const node = h("ul", { class: "tiles" });
  node.show = (items, index, draw) => {
    redraw(node, items, () => items.map((item) => h("li", { class: item.on ? "on" : "" }, draw(item))));
    [...node.children].forEach((tile, place) => setAttribute(tile, "aria-current", place === index));
  };
  return node;
}
