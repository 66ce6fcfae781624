import { h, setText, words } from "../dom.js";
import { hasIcon, icon } from "../icons.js";
import { switchBar, tiles } from "../scan.js";

export function mount(root, page) {
  const [sides, text, bar] = [tiles(), h("p", { class: "cue-text" }), switchBar("Held")];
  root.append(sides, text, bar);
  return {
    watches: () => page.status.safety,
    update(view) {
      sides.show(view.items, view.resting ? null : view.index, (side) => [icon(hasIcon(side) ? side : "concentrate"), h("strong", {}, words(side))]);
      const doing = view.resting ? "Rest" : `Hold for ${view.items[view.index]}`;
      setText(text, page.status.safety === "armed" ? `${doing} · ${Math.ceil(view.left_s)} s` : words(page.status.safety));
      bar.follow(view.bar);
    },
  };
}
