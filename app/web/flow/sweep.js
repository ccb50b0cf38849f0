// Many answers behind one chart, fetched anew only when the request changes.

import { json } from "../api.js";
import { say } from "../dom.js";
import { state } from "../state.js";

const PAUSE = 150; // milliseconds without a change before a fetch, so that a drag has the server to itself

// The `values` and `bars` of one number in the `output` of each frame. They are NaN where they are not known.
export function column(frames, output, name) {
  return {
    values: frames.map((frame) => frame?.[output][name] ?? NaN),
    bars: frames.map((frame) => frame?.uncertainty?.[output][name] ?? NaN),
  };
}

// `loaded(request, frames, reply)` hears each reply, with no frame for a point that failed. Meanwhile `holder` is busy.
export function sweep(holder, noteId, loaded) {
  let wanted = null;
  let timer = null;
  let fetching = null;

  async function load(request) {
    const { signal } = (fetching = new AbortController());
    try {
      const reply = await json(request.path, request.body, signal);
      const failed = reply.results?.find(({ error }) => error);
      say(noteId, failed ? `Some points are missing. ${failed.error.detail}` : "");
      holder.ariaBusy = "false";
      loaded(request, reply.frames ?? reply.results.map(({ frames }) => frames?.[0]), reply);
    } catch (error) {
      if (signal.aborted) return;
      wanted = null;
      say(noteId, error.message);
    }
  }

  function stop() {
    wanted = null;
    fetching?.abort();
    clearTimeout(timer);
  }

  // The request varies the parameters `swept`, or "t". `plan()` gives its `path` and `body`, and what `loaded` needs.
  function want(swept, plan) {
    const held = Object.entries({ ...state.parameters, t: state.t }).filter(([name]) => !swept.includes(name));
    const key = JSON.stringify([swept, held]);
    if (key === wanted) return;
    stop();
    wanted = key;
    holder.ariaBusy = "true";
    const { model } = state;
    timer = setTimeout(() => model === state.model && load(plan()), PAUSE);
  }

  return { want, stop };
}
