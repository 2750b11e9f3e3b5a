// Load this module into a process with `--import` to shift its `Date.now()`. The shift, in milliseconds, is in the file
// that CLOCK_SHIFT_FILE names. It is read again on SIGUSR2, and then confirmed on stdout.
import { readFileSync } from 'node:fs';

const read = () => Number(readFileSync(process.env.CLOCK_SHIFT_FILE, 'utf8'));
const trueNow = Date.now;
let shiftMs = read();
Date.now = () => trueNow() + shiftMs;
process.on('SIGUSR2', () => {
  shiftMs = read();
  console.log(`clock shifted by ${shiftMs} ms`);
});
