// Nothing flickers on a page until someone in front of it has agreed.

import { ask, emit, on } from "./link.js";

const dialog = document.getElementById("consent");
let agreed = false;
let answer = null;
let occasion = null;

export const mayFlicker = () => agreed;

export async function confirmFlicker() {
  if (agreed) return true;
  answer?.(false);
  // Not a modal dialog, which would put the stop button out of reach.
  const behind = ["top", "main"].map((id) => document.getElementById(id));
  const yes = await new Promise((resolve) => {
    answer = (choice) => {
      answer = null;
      for (const node of behind) node.inert = false;
      dialog.close();
      resolve(choice);
    };
    dialog.show();
    for (const node of behind) node.inert = true;
  });
  agreed = yes && Boolean(await ask({ do: "confirm_flicker" }));
  return agreed;
}

export function withdrawConsent() {
  answer?.(false);
  if (!agreed) return;
  agreed = false;
  emit("consent_withdrawn");
}

document.getElementById("consent-yes").addEventListener("click", () => answer(true));
document.getElementById("consent-no").addEventListener("click", () => answer(false));
on("no_flicker", withdrawConsent);
on("hello", withdrawConsent);
on("frame", ({ status }) => {
  // Another person, or a stop from anywhere: the shell and the emergency switch too.
  const now = `${status.counters.stops} ${status.profile}`;
  if (now !== occasion) withdrawConsent();
  occasion = now;
});
