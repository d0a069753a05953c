// The headline: whether plans come in time, and from whose side that is seen.

import { age, duration, percent, plural } from "./format.js";

// The alert rules use the same three limits.
export const TOLERATED_SHARE = 0.01;
export const STARVING_SECONDS = 1;
const MOST_CALLS = 0.5;
const IDLE_SECONDS = 3;

export const overruns = (recent) => recent.overruns > TOLERATED_SHARE * recent.calls;
export const degrades = (recent) => recent.degraded > TOLERATED_SHARE * recent.calls;
export const callersAreLate = ({ caller }) => caller?.late > TOLERATED_SHARE * caller?.slots;

const insideServer = (recent) => `${percent(1 - recent.overruns / recent.calls)} of ${plural(recent.calls, "call")}`;

const CALLER = {
  name: "Caller's view",
  chartTitle: "Round trip",
  chartNote: "from sending a request to having its plan, as callers report it, second by second",
  seconds: (point) => point.caller?.round_trip_seconds,
  misses: callersAreLate,
  detail: (recent) =>
    `Callers had their plan in time for ${percent(1 - recent.caller.late / recent.caller.slots)} of ` +
    `${plural(recent.caller.slots, "slot")} in the last ${age(recent.seconds)}.\n` +
    `Inside the server, ${insideServer(recent)} took no longer than a slot.`,
};

const SERVER = {
  name: "Server's view",
  chartTitle: "Time in the server",
  chartNote: "from a request's arrival to its plan's departure, second by second",
  seconds: (point) => point.call_seconds,
  misses: overruns,
  detail: (recent) =>
    `${insideServer(recent)} in the last ${age(recent.seconds)} were answered inside their slot.\n` +
    `The way to the caller and back is left out: ${recent.caller ? "few calls report" : "no call reports"} a round trip.`,
};

// A few callers that are content must not hide the overruns of the many that report nothing.
export function viewOf(recent) {
  if (!recent?.caller) return SERVER;
  const speaksForFew = recent.caller.slots <= MOST_CALLS * recent.calls;
  return speaksForFew && overruns(recent) && !callersAreLate(recent) ? SERVER : CALLER;
}

function longestWait(recent) {
  const classes = [recent, recent.uplink].flatMap((radio) => Object.values(radio?.classes ?? {}));
  return Math.max(0, ...classes.map((figures) => figures.longest_wait_seconds));
}

export function verdict({ workers, restarts, points, window: recent, idle_seconds: idleSeconds, slot_seconds: slotSeconds }) {
  const say = (state, headline, detail, view) => ({ state, headline, detail, view });
  if (!workers && restarts) return say("failing", "No worker is serving", "One is being started. The log says why the last one ended.");
  if (!workers || !recent) return say("starting", "Starting", "The workers are warming up. A first start compiles them, which takes a while.");
  const lately = points.slice(-IDLE_SECONDS);
  if (!lately.some((point) => point.calls) && !(recent.calls && idleSeconds < 2 * slotSeconds)) {
    if (lately.some((point) => point.errors)) return say("failing", "Every call is failing", "mrr_errors_total in /metrics has the status codes.");
    return say("idle", "No traffic", idleSeconds == null ? "The server is up and waiting for its first call." : `The last slot was planned ${age(idleSeconds)} ago.`);
  }
  const view = viewOf(recent);
  const detail = view.detail(recent);
  if (view.misses(recent)) return say("missing", "Missing its slot", detail, view);
  const wait = longestWait(recent);
  if (wait > STARVING_SECONDS) {
    return say("degraded", "Making its slot, but a queue is starving", `A backlogged queue went unserved for ${duration(wait)}.\n${detail}`, view);
  }
  if (degrades(recent)) {
    return say("degraded", "Making its slot, with degraded plans", `${percent(recent.degraded / recent.calls)} of calls ran out of time.\n${detail}`, view);
  }
  return say("making", "Making its slot", detail, view);
}
