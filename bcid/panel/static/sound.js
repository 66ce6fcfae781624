// The beep and the sounds of a calibration. A browser stays silent until its page has been touched.

const VOLUME = 0.15;
const CHIRP_HZ = [300, 3000];
let audio = null;

export const canSound = () => audio?.state === "running";

function wake() {
  audio ??= new AudioContext();
  if (!canSound()) audio.resume();
}

addEventListener("click", wake);

// Each is one second at the same loudness; `t` runs from 0 to 1.
const fade = (t, length) => Math.max(0, Math.min(1, t / 0.01, (length - t) / 0.01));
const WAVES = {
  beep: (t) => Math.sin(2 * Math.PI * 880 * t) * fade(t, 0.15),
  chirp: (t) => Math.sin(2 * Math.PI * (CHIRP_HZ[0] + ((CHIRP_HZ[1] - CHIRP_HZ[0]) * t) / 2) * t) * fade(t, 1),
  noise: () => Math.sqrt(1.5) * (2 * Math.random() - 1),
};

// Returns a function that silences it.
export function play(name, seconds) {
  if (!canSound() || !Object.hasOwn(WAVES, name)) return () => {};
  const { sampleRate } = audio;
  const buffer = new AudioBuffer({ length: sampleRate, sampleRate });
  buffer.copyToChannel(Float32Array.from({ length: sampleRate }, (_, n) => VOLUME * WAVES[name](n / sampleRate)), 0);
  const source = new AudioBufferSourceNode(audio, { buffer, loop: true });
  source.connect(audio.destination);
  source.start();
  source.stop(audio.currentTime + seconds);
  return () => source.disconnect();
}
