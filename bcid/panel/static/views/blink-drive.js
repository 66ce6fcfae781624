import { percent, words } from "../dom.js";
import { directionPad } from "../drive.js";
import { level } from "../latest.js";
import { meter } from "../widgets.js";

function advice({ state, direction, speed }) {
  if (state === "counting") return "Counting blinks";
  if (state === "stopping") return "Stopped";
  if (!direction) return "Blink twice to choose a way";
  if (state.startsWith("hold")) return `${words(direction)}: blink twice for another`;
  return speed > 0 ? `${words(direction)} at ${percent(speed)}` : `${words(direction)}: concentrate to go`;
}

export function mount(root, page) {
  const [show, bar] = [directionPad(root), meter("Attention", "thick")];
  const attention = () => level("attention")?.value;
  root.append(bar);
  return {
    watches: () => [page.status.safety, attention()],
    update(view) {
      if (page.status.safety === "armed") show(view.direction, advice(view));
      else show(null, words(page.status.safety));
      bar.show(attention(), view.threshold);
    },
  };
}
