import { h, redraw, setAttribute, setText } from "../dom.js";
import { switchBar } from "../scan.js";
import { button } from "../widgets.js";

const FACES = new Map([["space", "␣"], ["backspace", "⌫"]]);

export function mount(root, page) {
  const text = h("p", { class: "typed", role: "log", "aria-label": "Typed text", tabindex: 0 });
  const [grid, bar] = [h("div", { class: "keys" }), switchBar()];
  root.append(h("div", { class: "row joined" }, text, button("Clear", () => page.request("clear"), "quiet")), grid, bar);
  return {
    update(view) {
      if (text.textContent !== view.text) {
        setText(text, view.text);
        text.scrollTop = text.scrollHeight;
      }
      redraw(grid, [view.columns, view.word_columns], ([columns, wordColumns]) =>
        columns.map((cells, column) => {
          const isWord = column < wordColumns;
          return h("div", { class: isWord ? "words" : "" }, cells.map((cell) => {
            const face = !isWord && FACES.get(cell);
            return h("span", face ? { role: "img", "aria-label": cell } : {}, face || cell);
          }));
        }));
      [...grid.children].forEach((column, n) => {
        setAttribute(column, "data-lit", n === view.column && (view.row == null ? "scanned" : "chosen"));
        [...column.children].forEach((cell, row) => setAttribute(cell, "aria-current", n === view.column && row === view.row));
      });
      bar.follow(view.bar);
    },
  };
}
