import { decibelRange, lineChart } from "../charts.js";
import { h, percent, redraw, words } from "../dom.js";
import { latest } from "../latest.js";
import { link, on, ping } from "../link.js";
import { LANES, traces } from "../traces.js";
import { card, field, meters, mindCard, note, voteCard } from "../widgets.js";

const BANDS = ["delta", "theta", "low_alpha", "high_alpha", "low_beta", "high_beta", "low_gamma", "mid_gamma"];
const STALE_S = 1;

export function bandRows(powers) {
  const total = Object.values(powers).reduce((sum, power) => sum + power, 0) || 1;
  return Object.entries(powers).map(([name, power]) => [words(name), (100 * power) / total, percent(power / total)]);
}

export function mount(root) {
  const eeg = traces();
  const choose = (setting) => (event) => {
    eeg[setting] = Number(event.target.value);
    eeg.draw();
  };
  const scale = h("select", { onchange: choose("microvolts") },
    [25, 50, 100, 200, 500, 2000].map((size) => h("option", { value: size, selected: size === eeg.microvolts }, `${size} µV`)));
  const group = h("select", { onchange: choose("first") });
  const groupField = field("Channels", group);
  const spectrum = lineChart("The spectrum of the last two seconds", "Hz", "dB µV²/Hz");
  const bands = meters("No signal.");
  const [vote, mind] = [voteCard(), mindCard()];
  root.append(
    h("div", { class: "cards" },
      card("EEG", "wide", eeg, h("div", { class: "row inline" }, field("Between traces", scale), groupField)),
      card("Spectrum", "", spectrum, note("The median electrode. A spike at 50 or 60 Hz is the mains.")),
      card("Band powers", "", bands),
      vote,
      mind,
    ),
  );

  let [seenAt, range] = [null, []];
  const forget = on("signals", (message) => {
    if (!link.frame?.stream?.channels.length) return;
    seenAt = link.frame.at;
    eeg.push(link.frame.stream.channels, message);
    if (!message.spectrum) return;
    const { hertz, db } = message.spectrum;
    range = [...range.slice(-40), ...decibelRange(db)]; // an axis that holds still
    spectrum.show({ x: [0, hertz.at(-1)], y: decibelRange(range), lines: [{ x: hertz, y: db, colour: "accent" }] });
    bands.show(bandRows(message.bands));
  });
  link.wantsSignals = true;
  ping();

  return {
    update(frame) {
      vote.show(frame);
      mind.show(frame);
      const channels = frame.stream?.channels ?? [];
      groupField.hidden = channels.length <= LANES;
      redraw(group, channels, () => {
        eeg.first = 0;
        const last = (first) => channels.slice(first, first + LANES).at(-1);
        return channels.map((name, n) => n % LANES === 0 && h("option", { value: n }, `${name} to ${last(n)}`));
      });
      if (seenAt !== null && frame.at - seenAt > STALE_S) {
        seenAt = null;
        eeg.clear();
        spectrum.show(null);
      }
      if (seenAt === null) {
        // A headset with no raw EEG still reports its own band powers.
        const own = latest("reading").filter(({ name }) => BANDS.includes(name));
        bands.show(bandRows(Object.fromEntries(own.map(({ name, value }) => [name, value]))));
      }
    },
    destroy() {
      forget();
      link.wantsSignals = false;
    },
  };
}
