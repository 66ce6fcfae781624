// Plots on a canvas, in the colours of the page.

import { h } from "./dom.js";

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  for (const node of document.querySelectorAll("canvas")) node.draw?.();
});

// `paint` is called on `draw()`, and whenever the canvas changes size.
export function canvas(label, kind, paint) {
  const node = h("canvas", { class: kind, role: "img", "aria-label": label });
  node.draw = () => {
    const [width, height] = [node.clientWidth, node.clientHeight];
    if (!width || !height) return;
    [node.width, node.height] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    const style = getComputedStyle(node);
    const pen = node.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: `12px ${style.fontFamily}`, textBaseline: "middle", lineJoin: "round", lineCap: "round" });
    paint(pen, width, height, (name) => style.getPropertyValue(`--${name}`));
  };
  new ResizeObserver(node.draw).observe(node);
  return node;
}

// A missing value breaks the line.
export function stroke(pen, colour, width, count, point) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.beginPath();
  for (let n = 0, joined = false; n < count; n++) {
    const [x, y] = point(n);
    if (Number.isFinite(y)) pen[joined ? "lineTo" : "moveTo"](x, y);
    joined = Number.isFinite(y);
  }
  pen.stroke();
}

export function label(pen, colour, text, x, y, align = "left") {
  Object.assign(pen, { fillStyle: colour, textAlign: align });
  pen.fillText(text, x, y);
}

function ticks([low, high], most) {
  const step = [1, 2, 5, 10, 20, 25, 50, 100, 500].find((size) => (high - low) / size <= most) ?? high - low;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
}

export function decibelRange(values) {
  const known = values.filter((value) => value != null);
  const [low, high] = known.reduce(([a, b], value) => [Math.min(a, value), Math.max(b, value)], [0, 10]);
  return [10 * Math.floor(low / 10), 10 * Math.ceil(high / 10)];
}

// `show({ x: [low, high], y: [low, high], lines: [{ x, y, colour, faint, dots }] })`, or `show(null)`.
export function lineChart(description, xUnit, yUnit) {
  let plot = null;
  const node = canvas(description, "chart", (pen, width, height, colour) => {
    if (!plot) return label(pen, colour("muted"), "No data", width / 2, height / 2, "center");
    const [left, right, top, bottom] = [36, width - 12, 26, height - 22];
    const across = (x) => left + ((x - plot.x[0]) / (plot.x[1] - plot.x[0])) * (right - left);
    const down = (y) => bottom - (((y ?? NaN) - plot.y[0]) / (plot.y[1] - plot.y[0])) * (bottom - top);
    for (const y of ticks(plot.y, 5)) {
      stroke(pen, colour("line"), 1, 2, (n) => [n ? right : left, down(y)]);
      label(pen, colour("muted"), y, left - 8, down(y), "right");
    }
    for (const x of ticks(plot.x, width / 50)) {
      if (across(x) < right - pen.measureText(xUnit).width - 14) label(pen, colour("muted"), x, across(x), height - 7, "center");
    }
    label(pen, colour("muted"), xUnit, width, height - 7, "right");
    label(pen, colour("muted"), yUnit, 0, 7);
    for (const line of plot.lines) {
      const point = (n) => [across(line.x[n]), down(line.y[n])];
      pen.setLineDash(line.faint ? [3, 5] : []);
      stroke(pen, colour(line.colour), line.faint ? 1.5 : 2.25, line.x.length, point);
      for (let n = 0; line.dots && n < line.x.length; n++) stroke(pen, colour(line.colour), 8, 2, (end) => [point(n)[0] + end / 10, point(n)[1]]);
    }
  });
  node.show = (next) => {
    plot = next;
    node.draw();
  };
  return node;
}
