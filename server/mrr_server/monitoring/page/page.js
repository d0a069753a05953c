// Asks the server for its figures once a second and shows them.

import { drawHistograms, drawLatency, drawNote, drawSlot } from "./charts.js";
import { age, duration, plural } from "./format.js";
import { showTiles } from "./tiles.js";
import { showTraffic } from "./traffic.js";
import { verdict, viewOf } from "./verdict.js";

const byId = (id) => document.getElementById(id);

let live, slot, answeredAt, pointerX;
let token = "";
let paused = false;

function showVerdict({ state, headline, detail, view }) {
  document.body.dataset.state = state;
  document.title = `${headline} · mrr-scheduler`;
  if (byId("headline").textContent !== headline) byId("headline").textContent = headline;
  byId("detail").textContent = detail;
  byId("view").textContent = view?.name ?? "";
  byId("view").hidden = !view;
}

function showLatency() {
  if (!live) return;
  const view = viewOf(live.window);
  const seconds = live.points.map(view.seconds);
  const index = drawLatency(byId("latency"), seconds, live.slot_seconds ?? 0.001, pointerX);
  byId("latency-title").textContent = view.chartTitle;
  byId("latency-note").textContent =
    index === undefined
      ? view.chartNote
      : `${seconds[index].map(duration).join(" · ")} over ${plural(live.points[index].calls, "call")}`;
}

function showSlot() {
  byId("unlock").hidden = !slot.locked;
  byId("slot-note").textContent = slot.note
    ? ""
    : `${slot.slot} · ${slot.policy} · ${slot.direction} · ${duration(slot.solve_seconds)}${slot.degraded ? " · degraded" : ""}`;
  if (slot.note) drawNote(byId("grid"), slot.note);
  else drawSlot(byId("grid"), slot);
}

function show() {
  if (!live) return;
  const restarts = live.restarts ? [plural(live.restarts, "restart")] : [];
  const covered = live.window ? [`figures for the last ${age(live.window.seconds)}`] : [];
  const facts = [plural(live.workers, "worker"), ...restarts, plural(live.open_streams, "open stream"), ...covered];
  byId("fleet").textContent = facts.join(" · ");
  byId("slot-length").textContent = duration(live.slot_seconds);
  ["p50", "p99", "p999"].forEach((id, rank) => {
    const seconds = live.window && viewOf(live.window).seconds(live.window)?.[rank];
    byId(id).textContent = duration(seconds);
    byId(id).classList.toggle("over", seconds > live.slot_seconds);
  });
  showLatency();
  showTraffic(live);
  showTiles(live);
  if (live.histograms.length) drawHistograms(byId("histograms"), live.histograms, live.bin_seconds, live.slot_seconds ?? 0.001);
  else drawNote(byId("histograms"), "No slot has been planned lately.");
  showSlot();
}

async function ask(path, headers) {
  const response = await fetch(path, { headers, signal: AbortSignal.timeout(4000) });
  return { ...(await response.json()), locked: response.status === 401 };
}

async function refresh() {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  try {
    [live, slot] = await Promise.all([ask("live.json"), ask("slot.json", headers)]);
  } catch {
    const since = answeredAt ? `Its last answer came ${age((Date.now() - answeredAt) / 1000)} ago. ` : "";
    showVerdict({ state: "gone", headline: "The server has gone", detail: `${since}This page keeps trying.` });
    return;
  }
  answeredAt = Date.now();
  if (slot.locked && token) slot.note = "That is not the server's token.";
  showVerdict(verdict(live));
  show();
}

showTiles({ points: [], window: null });
byId("pause").addEventListener("click", ({ target }) => {
  paused = !paused;
  target.setAttribute("aria-pressed", paused);
  target.textContent = paused ? "Paused" : "Pause";
});
byId("unlock").addEventListener("submit", (event) => {
  event.preventDefault();
  token = byId("token").value.trim().replace(/[^ -~]/g, "?"); // fetch would throw on these
  refresh();
});
for (const name of ["pointermove", "pointerleave"]) {
  byId("latency").addEventListener(name, ({ clientX, currentTarget }) => {
    pointerX = name === "pointermove" ? clientX - currentTarget.getBoundingClientRect().left : undefined;
    showLatency();
  });
}
addEventListener("resize", show);

for (;;) {
  if (!paused && !document.hidden) await refresh();
  await new Promise((resolve) => setTimeout(resolve, 1000));
}
