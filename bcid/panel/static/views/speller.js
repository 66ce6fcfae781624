import { h, redraw, setAttribute, setText, stylesheet } from "../dom.js";
import { everyFrame } from "../frames.js";
import { button, field } from "../widgets.js";

stylesheet("views/evoked.css");

const FACES = new Map([["space", "␣"], ["backspace", "⌫"]]);
const face = (cell) => FACES.get(cell) ?? cell;

// The grid, which flashes an order of steps: n for row n, -n for column n, 0 for none.
function board(page) {
  const grid = h("div", { class: "speller", role: "group", "aria-label": "Speller grid" });
  const warning = h("p", { class: "warning", role: "status", hidden: true });
  let [columns, frames] = [0, null];
  const each = (act) => [...grid.children].forEach((cell, n) => act(cell, Math.floor(n / columns) + 1, (n % columns) + 1));
  const light = (line) => each((cell, row, column) => cell.classList.toggle("lit", line === row || line === -column));
  const stop = () => {
    if (!frames) return;
    frames.stop();
    setText(warning, frames.warning()); // not sooner: it would catch the eye, and move the grid
    warning.hidden = !warning.textContent;
    frames = null;
    light(0);
  };
  return {
    nodes: [grid, warning],
    stop,
    show(rows, target, chosen) {
      columns = rows[0].length;
      grid.style.setProperty("--columns", columns);
      grid.style.setProperty("--rows", rows.length);
      redraw(grid, rows, () => rows.flat().map((cell) =>
        h("span", FACES.has(cell) ? { role: "img", "aria-label": cell } : { class: cell.length > 2 && "word" }, face(cell))));
      each((cell, row, column) => {
        setAttribute(cell, "aria-current", !frames && row === target?.[0] && column === target[1]);
        cell.classList.toggle("chosen", !frames && row === chosen?.row && column === chosen.column);
      });
    },
    flash({ order, on_s, off_s }, trial) {
      stop();
      let [step, began] = [-1, -Infinity];
      frames = everyFrame((time, period) => {
        // Each change falls on the frame nearest to its time. After a stall nothing is hurried.
        const shown = (time - began + (period ?? 16) / 2) / 1000;
        if (step >= 0 && grid.querySelector(".lit")) {
          if (shown >= on_s) light(0);
        } else if (shown >= on_s + off_s) {
          if (++step === order.length) return stop();
          const line = order[step];
          began = time;
          light(line);
          if (step === 0 && trial) page.mark(trial, time - 1);
          if (line) page.mark(line > 0 ? `row ${line}` : `column ${-line}`, time, on_s);
        }
      });
    },
  };
}

function progress({ to_copy, copied }) {
  const right = copied.filter((cell, n) => cell === to_copy[n]).length;
  const got = copied.map((cell) => face(cell) || "–").join("");
  const result = got && `: ${got} (${right} of ${copied.length} right)`;
  return to_copy.length ? `Copy ${to_copy.map(face).join("")}${result}` : "";
}

export function mount(root, page) {
  const text = h("p", { class: "typed", role: "log", "aria-label": "Typed text", tabindex: 0 });
  const [state, grid] = [h("p", { class: "muted", role: "status" }), board(page)];
  const word = h("input", { type: "text", maxlength: 60, autocomplete: "off", spellcheck: "false" });
  let [started, running, flashed, latest] = [false, false, null, null];
  const start = async (copy) => {
    if (!(await page.confirmFlicker())) return;
    [started, flashed] = [true, latest.number];
    page.request("start", { page: page.id, copy });
  };
  const toggle = button("", () => (running ? page.request("stop") : start("")), "primary");
  const copy = button("Copy it", () => word.value.trim() && start(word.value.trim()));
  root.append(
    h("div", { class: "row joined" }, text, button("Clear", () => page.request("clear"), "quiet")),
    ...grid.nodes,
    state,
    h("div", { class: "row evoked-actions" }, toggle, field("Word to practise", word), copy),
  );
  return {
    update(view) {
      [latest, running] = [view, Boolean(view.page)];
      const here = started && view.page === page.id;
      if (!here || !view.order) grid.stop();
      else if (view.number !== flashed) {
        flashed = view.number;
        grid.flash(view, ["trial", ...(view.target ?? [])].join(" "));
      }
      grid.show(view.grid, view.target, running && !view.target && view.last);
      if (text.textContent !== view.text) {
        setText(text, view.text);
        text.scrollTop = text.scrollHeight;
      }
      setText(toggle, running ? "End flashing" : "Start spelling");
      setText(state, running && !here ? "Another screen is flashing." : progress(view) || "Look at a cell, and count its flashes.");
    },
    destroy() {
      grid.stop();
      if (started && latest.page === page.id && page.status) page.request("stop");
    },
  };
}

// During a calibration. Only the screen on which the button was pressed flashes.
export function stimulus(root, page) {
  const grid = board(page);
  let [mine, flashed] = [false, null];
  const offer = button("Flash on this screen", () => {
    mine = offer.hidden = true;
    page.mark("trial", performance.now());
  }, "primary");
  root.append(h("div", { class: "evoked-stage" }, ...grid.nodes, offer));
  return {
    update({ number, seconds, left_s, show }) {
      if (!show.grid) return;
      offer.hidden = mine || Boolean(show.order);
      if (number !== flashed) {
        grid.stop();
        if (mine && show.order && seconds - left_s >= show.after_s) {
          flashed = number;
          grid.flash(show);
        }
      }
      grid.show(show.grid, number !== flashed && show.target);
    },
    destroy: grid.stop,
  };
}
