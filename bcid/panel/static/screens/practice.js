// Neurofeedback. The daemon counts the time and keeps the results.

import { lineChart } from "../charts.js";
import { h, minutes, percent, redraw, setText, words } from "../dom.js";
import { latest } from "../latest.js";
import { ask } from "../link.js";
import { button, card, changing, field, meter, note } from "../widgets.js";

const LISTED = 6;
const chosen = { measure: "attention", line: 60, seconds: 120 };
const share = (round) => round.above_s / round.seconds;

export function roundView(root) {
  const [bar, advice] = [meter("Level", "tower"), h("p", { class: "cue-text" })];
  const figures = ["Above the line", "Longest hold", "Time left"].map((name) => h("div", {}, h("dt", {}, name), h("dd")));
  root.append(h("div", { class: "round" }, advice, bar, h("dl", { class: "figures" }, figures)));
  return {
    update({ practice: { round } }) {
      bar.show(round.level, round.line);
      setText(advice, round.level == null ? "Waiting for a good signal" : `Hold your ${round.measure} above the line`);
      [round.above_s, round.longest_s, round.length_s - round.seconds].forEach((seconds, n) => setText(figures[n].lastChild, minutes(seconds)));
    },
  };
}

function running(root) {
  const body = h("div");
  root.append(card("Practice", "running", body, h("div", { class: "row" }, note(), button("Finish", () => ask({ do: "practice_finish" })))));
  return roundView(body);
}

function progress(rounds) {
  if (!rounds.length) return note("No rounds yet. Each one is kept with this person's profile.");
  const chart = lineChart("The share of each round that was spent above the line", "round", "% above the line");
  const numbers = rounds.map((_, n) => n + 1);
  chart.show({
    x: [0.5, Math.max(5, rounds.length) * 1.15],
    y: [0, 100],
    lines: [{ x: numbers, y: rounds.map((round) => 100 * share(round)), colour: "accent", dots: rounds.length < 60 }],
  });
  const when = (began) => new Date(began).toLocaleString([], { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
  const cells = (round) => [when(round.began), round.line, minutes(round.above_s), percent(share(round))];
  return [chart, h("table", {},
    h("tr", {}, ["When", "Line", "Above", "Share"].map((name) => h("th", { scope: "col" }, name))),
    rounds.slice(-LISTED).reverse().map((round) => h("tr", {}, cells(round).map((cell) => h("td", {}, cell)))))];
}

function choosing(root) {
  const choice = (setting, options) =>
    h("select", { onchange: (event) => (chosen[setting] = options[event.target.selectedIndex][0]) },
      options.map(([value, text]) => h("option", { selected: value === chosen[setting] }, text)));
  const line = h("input", { type: "range", min: 5, max: 95, step: 5, value: chosen.line, oninput: () => (chosen.line = line.valueAsNumber) });
  const [lineName, now, warning, title, past] = [h("span"), meter("Level now", "thick"), h("p", { class: "warning" }), h("span"), h("div")];
  const start = button("Start", () => ask({ do: "practice", ...chosen }), "primary");
  root.append(h("div", { class: "cards" },
    card("Hold the bar above the line", "form",
      now,
      warning,
      field(lineName, line),
      h("div", { class: "row" },
        field("Measure", choice("measure", ["attention", "meditation"].map((name) => [name, words(name)]))),
        field("Length", choice("seconds", [1, 2, 5, 10].map((count) => [60 * count, `${count} min`]))),
      ),
      start,
    ),
    card(title, "", past),
  ));

  let [asked, rounds] = [null, null];
  return {
    update({ status, practice }) {
      const level = latest("level").find(({ name }) => name === chosen.measure);
      now.show(level?.value, chosen.line);
      start.disabled = !level;
      const missing = "attention" in status.decoders ? `No ${chosen.measure} level is coming from the headset.` : "This needs [decoders.attention] in the configuration.";
      setText(warning, practice.warning ?? (level ? "" : missing));
      setText(lineName, `Line: ${chosen.line}`);
      setText(title, `Progress · ${status.profile}`);
      if (asked !== (asked = `${status.profile} ${practice.saves}`)) {
        ask({ do: "practice_history" }).then((answer) => (rounds = answer?.rounds));
      }
      redraw(past, [rounds?.length, rounds?.at(-1), chosen.measure], () => rounds && progress(rounds.filter(({ measure }) => measure === chosen.measure)));
    },
  };
}

export const mount = (root) => changing(root, (frame) => (frame.practice.round ? running : choosing));
