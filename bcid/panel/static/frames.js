// Draws on every frame of the screen, and knows how often frames come and how many were missed.

const KEPT = 240;
const ENOUGH = 20;
const TOLERATED = 0.02;

export function everyFrame(draw) {
  let [steps, before, period, counted] = [[], null, null, 0];
  let request = requestAnimationFrame(function frame(time) {
    request = requestAnimationFrame(frame);
    if (before !== null) steps = [...steps.slice(1 - KEPT), time - before];
    before = time;
    if (++counted % ENOUGH === 0) {
      // A missed frame makes a long step, and timestamps are rounded: so take the mean of the short ones.
      const short = [...steps].sort((a, b) => a - b)[steps.length >> 3];
      const usual = steps.filter((step) => Math.abs(step - short) <= short / 4);
      period = usual.reduce((sum, step) => sum + step) / usual.length;
    }
    draw(time, period);
  });
  return {
    stop: () => cancelAnimationFrame(request),
    warning() {
      if (!period) return "";
      const missed = steps.reduce((sum, step) => sum + Math.max(0, Math.round(step / period) - 1), 0);
      const share = missed / (missed + steps.length);
      return missed > 1 && share > TOLERATED
        ? `This screen is dropping ${Math.round(100 * share)}% of its frames. Close other programs, or use a faster device.`
        : "";
    },
  };
}
