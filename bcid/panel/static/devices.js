// Draws whatever an actuator reports: a robot's path, an arm's routine, switches, values and text.

import { figure, h, percent, redraw, setText, svg, words } from "./dom.js";
import { icon } from "./icons.js";
import { card, facts, note } from "./widgets.js";

const LEAST_SPAN_M = 3;

function robot({ x, y, heading, path }) {
  const points = [...path, [x, y]];
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const middle = (values) => (Math.min(...values) + Math.max(...values)) / 2;
  const span = (values) => Math.max(...values) - Math.min(...values);
  const scale = 150 / Math.max(LEAST_SPAN_M, span(xs) / 1.8, span(ys));
  const [left, up] = [middle(xs), middle(ys)];
  const at = ([east, north]) => `${((east - left) * scale).toFixed(1)} ${((up - north) * scale).toFixed(1)}`;
  const step = scale * 2 ** Math.ceil(Math.log2(24 / scale));
  const lines = Array.from({ length: 19 }, (_, n) => (n - 9) * step);
  const grid = lines.map((line) => `M${line - ((left * scale) % step)} -200V200M-300 ${line + ((up * scale) % step)}H300`);
  const label = `The robot, ${Math.hypot(x, y).toFixed(1)} metres from where it began`;
  return svg("svg", { class: "floor", viewBox: "-170 -100 340 200", role: "img", "aria-label": label },
    svg("path", { class: "guide", d: grid.join("") }),
    svg("path", { class: "trail", d: `M${points.map(at).join("L")}` }),
    svg("g", { class: "rover", transform: `translate(${at([x, y])}) rotate(${90 - heading})` },
      svg("path", { class: "wheels", d: "M-13-6V8M13-6V8" }),
      svg("rect", { x: -10, y: -13, width: 20, height: 26, rx: 7 }),
      svg("path", { class: "nose", d: "M-4.500-1 0-6.500 4.500-1" }),
    ),
  );
}

// Out to the side and down, then up and back: a sketch of any routine, not the arm's true pose.
function arm({ routine, progress }) {
  const side = /left/.test(routine) ? -1 : 1;
  const reach = routine ? Math.sin(Math.PI * progress) : 0;
  const carries = !/turn|home|release/.test(routine) && progress > 0.5 && progress < 1;
  const gap = carries ? 8 : 12;
  return svg("svg", { class: "floor robot-arm", viewBox: "-170 -150 340 170", role: "img", "aria-label": "The arm" },
    svg("path", { class: "guide", d: "M-170 6H170" }),
    [-1, 1].map((place) => !(carries && place === side) && svg("circle", { class: "load", cx: 118 * place, cy: -1, r: 7 })),
    svg("g", { transform: `scale(${side} 1) translate(0 -12) rotate(${-18 + 72 * reach})` },
      svg("path", { class: "limb", d: "M0 0V-62" }),
      svg("g", { transform: `translate(0 -62) rotate(${58 + 14 * reach})` },
        svg("path", { class: "limb", d: "M0 0V-58" }),
        svg("path", { class: "claw", d: `M${-gap}-78V-62H${gap}V-78` }),
        carries && svg("circle", { class: "load", cy: -74, r: 7 }),
        svg("circle", { class: "joint", r: 4 }),
      ),
    ),
    svg("path", { class: "plinth", d: "M-26 6V-2a18 18 0 0 1 18-18H8A18 18 0 0 1 26-2V6z" }),
  );
}

export const switchIcon = (name) => icon(/lamp|light/i.test(name) ? "lamp" : "power");

function home({ switches, values, text, keys, pointer }) {
  const moved = pointer && (pointer.x || pointer.y || pointer.clicks);
  return [
    h("ul", { class: "lamps" }, Object.entries(switches).map(([name, on]) =>
      h("li", { class: on ? "on" : "" }, switchIcon(name), h("span", {}, words(name)), h("strong", {}, on ? "On" : "Off")))),
    facts([
      ...Object.entries(values ?? {}).map(([name, value]) => [name, figure(value)]),
      text && ["Text", text.slice(-60)],
      keys?.length && ["Last key", keys.at(-1)],
      moved && ["Pointer", `${pointer.x}, ${pointer.y} · ${pointer.clicks} clicks`],
    ]),
  ];
}

function part(title, kind, draw) {
  const [picture, caption] = [h("div"), note()];
  const node = card(title, kind, picture, caption);
  node.show = (data, text) => {
    node.hidden = !data;
    if (data) redraw(picture, data, draw);
    setText(caption, text);
  };
  return node;
}

function device(name, { kind }) {
  const title = (what) => (kind === "virtual" ? `Virtual ${what}` : words(what)) + (name === what ? "" : ` · ${name}`);
  const [floor, limb, house] = [part(title("robot"), "robot", robot), part(title("arm"), "arm", arm), part(title("home"), "home", home)];
  const node = h("div", { class: "contents" }, floor, limb, house);
  node.show = (state, views) => {
    const { connected, x, y, heading, path, direction, speed, routine, progress, values, text, keys, pointer } = state;
    const has = (pattern) => Object.values(views).some((view) => pattern.test(view.kind) && view.actuators?.includes(name));
    const wired = Object.values(views).flatMap((view) => view.switches ?? []).filter((one) => one?.actuator === name);
    const switches = { ...(kind === "virtual" && Object.fromEntries(wired.map((one) => [one.name, false]))), ...state.switches };
    const lived = Object.keys({ ...switches, ...values }).length || text || keys?.length || pointer?.x || pointer?.y;
    const drives = path && (path.length > 1 || direction !== "stop" || has(/drive/));
    floor.show(connected && drives && { x, y, heading, path }, direction === "stop" ? "Standing still" : `${words(direction)} at ${percent(speed)} speed`);
    const doing = state.arm_moving ? percent(progress) : progress < 1 ? "stopped" : "done";
    limb.show(connected && progress != null && (routine || has(/^arm$/)) && { routine, progress }, routine ? `${words(routine)} · ${doing}` : "At rest");
    house.show(connected && lived && { switches, values, text, keys, pointer });
  };
  return node;
}

export function devices() {
  const node = h("div", { class: "contents" });
  node.show = ({ status, views }) => {
    const actuators = Object.entries(status.actuators);
    redraw(node, actuators.map(([name, { kind }]) => [name, kind]), () => actuators.map((entry) => device(...entry)));
    actuators.forEach(([, state], place) => node.children[place].show(state, views));
  };
  return node;
}
