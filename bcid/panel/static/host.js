// Loads a control's view, and gives it its only ways to reach the daemon.

import { confirmFlicker } from "./consent.js";
import { h, redraw, words } from "./dom.js";
import { ask, daemonTime, link, on, send } from "./link.js";
import { facts, note } from "./widgets.js";

const RENEW_MS = 100;
const CLICK_MS = 300; // a click this soon after a release belongs to the same press

const plain = {
  mount(root) {
    const text = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));
    const list = ({ kind, active, actuators, ...view }) =>
      Object.keys(view).length ? facts(Object.entries(view).map(([name, value]) => [words(name), text(value ?? "–")])) : note("It has nothing to show.");
    return { update: (view) => redraw(root, view, list) };
  },
};

export const viewModule = (kind) => (link.kinds.includes(kind) ? import(`./views/${kind}.js`) : Promise.resolve(plain));

// Runs `start(module, root, page)` once the module is in, and afresh after a stop, which so ends any flicker.
export function hosted(root, name, kind, start) {
  let [view, shown, data, ended, listeners] = [null, null, null, false, []];
  const page = {
    name,
    confirmFlicker,
    get id() { return link.page; },
    get status() { return link.frame?.status; },
    request: async (action, details = {}) => Boolean(await ask({ do: "request", control: name, action, data: details })),
    mark: (text, frameTime, duration = 0) => send({ do: "mark", text, duration, at: daemonTime(frameTime) }),
    onEvent: (listener) => listeners.push(on("event", listener)),
  };
  const end = () => {
    view?.destroy?.();
    for (const forget of listeners.splice(0)) forget();
    view = shown = null;
  };
  const update = (next) => {
    data = next;
    const key = JSON.stringify([next, view?.watches?.()]);
    if (view && key !== shown) view.update?.(next);
    shown = view && key;
  };
  const begin = async () => {
    end();
    const module = await viewModule(kind);
    if (ended || view) return;
    root.replaceChildren(h("div"));
    view = start(module, root.firstChild, page, data);
    if (data) update(data);
  };
  const forget = on("consent_withdrawn", begin);
  begin();
  return {
    update,
    destroy() {
      ended = true;
      forget();
      end();
    },
  };
}

// The press lasts only while this page keeps renewing it.
export function screenSwitch(name) {
  let [timer, releasedAt] = [null, -Infinity];
  const release = () => {
    if (timer === null) return;
    clearInterval(timer);
    [timer, releasedAt] = [null, performance.now()];
    node.classList.remove("pressed");
    send({ do: "release", button: name });
  };
  const press = () => {
    if (timer !== null) return;
    node.classList.add("pressed");
    send({ do: "press", button: name });
    timer = setInterval(() => (node.isConnected ? send({ do: "hold", button: name }) : release()), RENEW_MS);
  };
  const isKey = (event) => event.key === " " || event.key === "Enter";
  const node = h("button", {
    class: "button switch",
    onpointerdown: (event) => event.button === 0 && press(),
    onpointerup: release,
    onpointerleave: release,
    onpointercancel: release,
    onblur: release,
    oncontextmenu: (event) => event.preventDefault(),
    onkeydown: (event) => isKey(event) && (event.preventDefault(), event.repeat || press()),
    onkeyup: (event) => isKey(event) && (event.preventDefault(), release()),
    onclick: () => performance.now() - releasedAt > CLICK_MS && (press(), release()), // a screen reader only clicks
  }, `Switch: ${name}`);
  return node;
}

export const screenButtons = (status) =>
  Object.entries(status.buttons ?? {}).filter(([, { pin }]) => pin == null).map(([name]) => name);

// Keeps one hosted view for each name that `show` is given.
export function controlViews(root, wrap) {
  let views = new Map();
  const destroy = () => views.forEach((view) => view.destroy());
  return {
    destroy,
    show(frame, names) {
      redraw(root, names.map((name) => [name, frame.views[name].kind]), (controls) => {
        destroy();
        views = new Map();
        return controls.map(([name, kind]) => {
          const body = h("div", { class: "view", "data-kind": kind });
          views.set(name, hosted(body, name, kind, (module, place, page) => module.mount(place, page)));
          return wrap(name, body);
        });
      });
      for (const [name, view] of views) view.update(frame.views[name]);
    },
  };
}
