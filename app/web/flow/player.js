// Plays an unsteady model. Every query marches from the start, so frames are fetched a reel at a time, one reel ahead.

import { sleep } from "../dom.js";

const FRAMES = 400; // in a whole run
const FRAME_MILLISECONDS = 40;
const REEL = 20; // frames in one query: more save marches, and delay the first picture

// `load(times, signal)` gives an answer, and `show(answer, frame)` shows one frame. Ends at `end`, or by `signal`.
export async function playFrom(start, end, load, show, signal) {
  function reelFrom(first) {
    const times = Array.from({ length: Math.min(REEL, FRAMES + 1 - first) }, (_, k) => Math.min(end, Number(((end * (first + k)) / FRAMES).toPrecision(12))));
    const reel = times.length ? load(times, signal) : null;
    reel?.catch(() => {}); // it is raised when its turn comes, if that comes
    return reel;
  }
  let first = Math.min(FRAMES, Math.floor((FRAMES * start) / end + 1e-6) + 1), due = 0;
  for (let reel = reelFrom(first); reel; ) {
    const answer = await reel;
    reel = reelFrom((first += REEL));
    for (const frame of answer.frames) {
      await sleep(due - performance.now());
      if (signal.aborted) return;
      due = performance.now() + FRAME_MILLISECONDS;
      show(answer, frame);
    }
  }
}
