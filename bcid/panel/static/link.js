// The line to the daemon, and the daemon's clock.

const PING_MS = 500;
const STALE_MS = 1000; // the daemon sends at least four frames a second
const DEAD_MS = 4000;
const RETRY_MS = 500;
const KEPT_PINGS = 20;

const listeners = new Map();
const awaited = new Map();
let socket = null;
let pings = [];
let offset = 0; // the daemon's seconds, less ours
let lastId = 0;
let heardAt = 0;
let freshAt = 0;

// `frame` is null whenever the page cannot vouch for it.
export const link = { frame: null, page: null, kinds: [], wantsSignals: false };

export function on(type, listener) {
  if (!listeners.has(type)) listeners.set(type, new Set());
  listeners.get(type).add(listener);
  return () => listeners.get(type).delete(listener);
}

export function emit(type, detail) {
  for (const listener of [...(listeners.get(type) ?? [])]) {
    try {
      listener(detail);
    } catch (error) {
      reportError(error); // one broken view must not freeze the safety bar
    }
  }
}

export const daemonTime = (milliseconds = performance.now()) => milliseconds / 1000 + offset;

export function send(message) {
  const open = socket?.readyState === WebSocket.OPEN;
  if (open) socket.send(JSON.stringify({ at: daemonTime(), ...message }));
  return open;
}

function exchange(message) {
  return new Promise((resolve) => {
    if (send({ ...message, id: ++lastId })) awaited.set(lastId, resolve);
    else resolve({ error: "There is no connection to bcid." });
  });
}

// Resolves to the result, or shows why not and resolves to null.
export async function ask(message) {
  const { result, error } = await exchange(message);
  if (error) emit("refused", error);
  return result ?? null;
}

// Goes two ways at once, and says so if neither arrives.
export async function stop() {
  const confirmed = (arrived) => arrived || Promise.reject();
  try {
    await Promise.race([
      Promise.any([
        exchange({ do: "stop" }).then((reply) => confirmed(reply.result)),
        fetch("stop", { method: "POST", keepalive: true }).then((reply) => confirmed(reply.ok)),
      ]),
      new Promise((_, reject) => setTimeout(reject, 2 * STALE_MS)),
    ]);
    return true;
  } catch {
    emit("refused", "bcid did not confirm the stop. Use the hard-wired emergency stop.");
    return false;
  }
}

// The quickest round trip leaves the least doubt about when the daemon read its clock.
export async function ping() {
  const sent = performance.now();
  const { result } = await exchange({ do: "ping", signals: link.wantsSignals });
  if (!result) return;
  const trip = performance.now() - sent;
  pings = [...pings.slice(1 - KEPT_PINGS), { trip, offset: result.now - (sent + trip / 2) / 1000 }];
  offset = pings.reduce((best, other) => (other.trip < best.trip ? other : best)).offset;
}

function lose() {
  link.frame = null;
  emit("lost");
}

function receive(message) {
  heardAt = performance.now();
  if (message.type === "hello") {
    Object.assign(link, { page: message.page, kinds: message.kinds });
    pings = [];
    offset = message.now - heardAt / 1000;
    emit("hello");
    ping().then(ping).then(ping);
  } else if (message.type === "reply") {
    if (awaited.has(message.id)) awaited.get(message.id)(message);
    else if (message.error) emit("refused", message.error);
    awaited.delete(message.id);
  } else if (message.type === "frame") {
    if (message.journal) emit("journal", message.journal);
    if (daemonTime() - message.at > STALE_MS / 1000) return; // it hung in the network
    freshAt = heardAt;
    link.frame = message;
    for (const event of message.events) emit("event", event);
    emit("frame", message);
  } else {
    emit(message.type, message);
  }
}

function hangUp() {
  if (!socket) return;
  socket.onmessage = socket.onclose = null;
  socket.close();
  socket = null;
  for (const resolve of awaited.values()) resolve({});
  awaited.clear();
  heardAt = performance.now();
  lose();
}

function dial() {
  socket = new WebSocket(new URL("live", location.href).href.replace(/^http/, "ws"));
  socket.onmessage = (event) => receive(JSON.parse(event.data));
  socket.onclose = hangUp;
  heardAt = performance.now();
}

let watchedAt = 0;

function watch() {
  const now = performance.now();
  const busy = now - watchedAt > STALE_MS / 2; // frames may be waiting behind this very timer
  watchedAt = now;
  if (document.hidden || busy) return;
  if (!socket && now - heardAt > RETRY_MS) dial();
  else if (now - heardAt > DEAD_MS) hangUp();
  else if (link.frame && now - freshAt > STALE_MS) lose();
}

export function connect() {
  dial();
  setInterval(watch, 100);
  setInterval(ping, PING_MS);
  // A page that nobody sees costs the daemon nothing, and comes back with nothing old on it.
  document.addEventListener("visibilitychange", () => (document.hidden ? hangUp() : socket || dial()));
}
