import { switchIcon } from "../devices.js";
import { h, words } from "../dom.js";
import { switchBar, tiles } from "../scan.js";

export function mount(root, page) {
  const [devices, bar] = [tiles(), switchBar()];
  root.append(devices, bar);
  let switches = [];

  // What the actuator reports, not what was last asked of it.
  function isOn(wired) {
    const actuator = wired && page.status.actuators[wired.actuator];
    if (!actuator?.connected) return null;
    return actuator.switches?.[wired.name] ?? (actuator.kind === "virtual" ? false : null);
  }

  return {
    watches: () => switches.map(isOn),
    update(view) {
      switches = view.switches;
      devices.show(view.items.map((name, n) => ({ name, on: isOn(switches[n]) })), view.index, ({ name, on }) => [
        switchIcon(name),
        h("strong", {}, words(name)),
        on !== null && h("span", {}, on ? "On" : "Off"),
      ]);
      bar.follow(view.bar);
    },
  };
}
