import { h, setText, words } from "../dom.js";
import { icon } from "../icons.js";
import { switchBar, tiles } from "../scan.js";
import { note } from "../widgets.js";

export function mount(root) {
  const [ways, last] = [tiles(), note()];
  const bars = { previous: switchBar("Previous"), next: switchBar("Next") };
  root.append(ways, last);
  return {
    update(view) {
      const shown = Object.keys(bars).filter((way) => view.bars[way]);
      ways.show(shown, null, (way) => [icon(way), h("strong", {}, words(way)), bars[way]]);
      for (const way of shown) bars[way].follow(view.bars[way]);
      setText(last, view.last ? `Last sent: ${view.last}` : "Nothing sent yet");
    },
  };
}
