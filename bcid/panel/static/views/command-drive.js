import { words } from "../dom.js";
import { directionPad } from "../drive.js";

export function mount(root, page) {
  const show = directionPad(root);
  return {
    watches: () => page.status.safety,
    update({ direction, waiting_for_rest }) {
      if (page.status.safety !== "armed") show(null, words(page.status.safety));
      else show(direction, direction ? words(direction) : waiting_for_rest ? "Rest first" : "Ready");
    },
  };
}
