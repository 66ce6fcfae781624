import { h, words } from "../dom.js";
import { tiles } from "../scan.js";

export function mount(root) {
  const signs = tiles();
  root.append(signs);
  return {
    update({ bindings, last }) {
      const used = bindings.findIndex((binding) => binding.on === last);
      signs.show(bindings, used, (binding) => [h("strong", {}, words(binding.on)), h("span", {}, binding.to.join(", "))]);
    },
  };
}
