// Loaded before the renewing process: its wait for the next renewal moves its clock on by an hour, and takes no time.
const LONGER_THAN_A_REQUEST_MS = 20_000;
const realNow = Date.now;
const realTimeout = globalThis.setTimeout;
let hours = 0;

Date.now = () => realNow() + hours * 3_600_000;
globalThis.setTimeout = (wake, delay) => {
  if (delay < LONGER_THAN_A_REQUEST_MS) return realTimeout(wake, delay);
  hours++;
  return realTimeout(wake, 0);
};
