// The frame around every screen: the tabs, the alerts and the safety bar.

import { withdrawConsent } from "./consent.js";
import { h, setAttribute, setChildren, setText, words } from "./dom.js";
import { icon } from "./icons.js";
import { ask, connect, link, on, stop } from "./link.js";
import * as calibrate from "./screens/calibrate.js";
import * as compare from "./screens/compare.js";
import * as controls from "./screens/controls.js";
import * as practice from "./screens/practice.js";
import * as signals from "./screens/signals.js";
import * as status from "./screens/status.js";
import * as user from "./screens/user.js";

const TABS = { status, signals, controls, calibrate, practice, compare };
const TOAST_MS = 8000;
const REARM_MS = 1000;
const $ = (id) => document.getElementById(id);

let screen = null;
let toastTimer = 0;
let armAction = null;
let armedAt = -Infinity;

function route() {
  const [name, ...rest] = location.hash.slice(1).split("/");
  const known = name === "user" || Object.hasOwn(TABS, name);
  let detail = rest.join("/");
  try {
    detail = decodeURIComponent(detail);
  } catch {
    // A stray % is part of the name.
  }
  return { name: known ? name : "status", detail };
}

function leave() {
  screen?.destroy?.();
  screen = null;
}

function navigate() {
  const { name } = route();
  const title = name === "user" ? "User view" : words(name);
  document.title = `${title} · bcid`;
  document.body.dataset.screen = name;
  setText($("title"), title);
  setText($("swap"), name === "user" ? "Carer view" : "User view");
  $("swap").href = name === "user" ? "#status" : "#user";
  for (const tab of $("tabs").children) setAttribute(tab, "aria-current", tab.hash === `#${name}` && "page");
  $("main").scrollTop = 0;
  leave();
  if (link.frame) show(link.frame);
}

function showSafety(state, label, reason) {
  document.body.dataset.safety = state;
  setText($("state"), label);
  setText($("reason"), reason);
  const armed = state === "armed" || state === "held";
  if (armed) armedAt = performance.now();
  // A tap aimed at Disarm must not arm because the label changed under it.
  const ready = state === "disarmed" && performance.now() - armedAt > REARM_MS;
  armAction = armed ? "disarm" : ready && "arm";
  setText($("arm"), armed ? "Disarm" : "Arm");
  setAttribute($("arm"), "aria-disabled", !armAction);
}

function showAlarm(alert, call) {
  $("alarm").hidden = !alert && !call;
  $("answer").hidden = !call;
  setText($("alert"), [call, alert].filter(Boolean).join(" "));
}

function show(frame) {
  const { safety, reason, alert } = frame.status;
  showSafety(safety, words(safety), words(reason.replace(new RegExp(`^${safety} `), "")));
  showAlarm(alert, frame.call);
  if (!screen) {
    const { name, detail } = route();
    const root = h("div", { class: `screen ${name}` });
    setChildren($("screen"), root);
    screen = (TABS[name] ?? user).mount(root, detail);
  }
  screen.update?.(frame);
}

function showLost() {
  if (document.body.dataset.safety === "lost") return;
  showSafety("lost", "Offline", "State unknown");
  showAlarm(null, null);
  leave();
  setChildren(
    $("screen"),
    h("div", { class: "empty lost" },
      icon("unplugged"),
      h("h2", {}, "This page has lost bcid"),
      h("p", {}, "It cannot tell whether anything is moving. If in doubt, use the hard-wired emergency stop."),
      h("p", { class: "muted" }, "Trying again. Check the Wi-Fi and that bcid runs, close spare pages, or reload this one."),
    ),
  );
}

function toast(text, tone = "bad") {
  clearTimeout(toastTimer);
  setText($("toast"), text);
  $("toast").className = tone;
  toastTimer = setTimeout(() => setText($("toast"), ""), tone === "bad" ? TOAST_MS : TOAST_MS / 4);
}

async function stopEverything() {
  const stopped = stop();
  withdrawConsent();
  if (await stopped) toast("Stopped", "done");
}

setChildren($("tabs"), Object.keys(TABS).map((name) => h("a", { href: `#${name}` }, icon(name), words(name))));
// A finger that slides never clicks, so a stop goes out as it lands.
$("stop").addEventListener("pointerdown", stopEverything);
$("stop").addEventListener("click", stopEverything);
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stopEverything());

$("arm").addEventListener("keydown", (event) => event.repeat && event.preventDefault());
$("arm").addEventListener("click", () => armAction && ask({ do: armAction }));
$("answer").addEventListener("click", () => ask({ do: "answer_call" }));
addEventListener("hashchange", navigate);
on("frame", show);
on("lost", showLost);
on("refused", toast);
navigate();
connect();
