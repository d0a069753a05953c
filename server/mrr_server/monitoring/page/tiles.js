// The tiles. Every figure and note is of the one window, and every sparkline has a point for each second.

import { drawSparkline } from "./charts.js";
import { age, count, percent } from "./format.js";
import { TOLERATED_SHARE, callersAreLate, degrades, overruns } from "./verdict.js";

const perSecond = (point) => point.calls / point.seconds;
const urllcLost = ({ urllc }) => urllc.expired + urllc.exceeds_band + urllc.crowded_out;

const CALL_TILES = {
  calls: {
    title: "Calls a second",
    figure: (recent) => (perSecond(recent) < 10 ? perSecond(recent).toFixed(1) : count(perSecond(recent))),
    note: (recent) => `${count(recent.calls)} in ${age(recent.seconds)}`,
    spark: perSecond,
  },
  "caller-late": {
    title: "Late at the caller",
    figure: ({ caller }) => (caller ? count(caller.late) : "–"),
    note: ({ caller }) =>
      caller ? `${percent(caller.late / caller.slots)} of slots, ${count(caller.missed)} reported missed` : "no caller reports",
    spark: (point) => point.caller?.late ?? null,
    alarm: callersAreLate,
  },
  overruns: {
    title: "Overruns in the server",
    figure: (recent) => count(recent.overruns),
    note: (recent) => `${percent(recent.overruns / recent.calls)} of calls`,
    spark: (point) => point.overruns,
    alarm: overruns,
  },
  degraded: {
    title: "Degraded replies",
    figure: (recent) => count(recent.degraded),
    note: (recent) => `${percent(recent.degraded / recent.calls)} of calls`,
    spark: (point) => point.degraded,
    alarm: degrades,
  },
  errors: {
    title: "Errors",
    figure: (recent) => count(recent.errors),
    note: () => "refused or failed",
    spark: (point) => point.errors,
    alarm: (recent) => recent.errors > 0,
  },
};

// These are given one direction's figures.
const RADIO_TILES = {
  "rb-use": {
    title: "RB use",
    figure: (radio) => percent(radio.rb_use),
    note: () => "of the RBs offered",
    spark: (radio) => radio.rb_use,
    top: 1,
  },
  dropped: {
    title: "packets dropped",
    figure: (radio) => count(radio.dropped),
    note: (radio) => `${count(radio.completed)} completed`,
    spark: (radio) => radio.dropped,
  },
  shortfalls: {
    title: "shortfalls",
    figure: (radio) => count(radio.shortfalls),
    note: () => "of guaranteed rates",
    spark: (radio) => radio.shortfalls,
    alarm: (radio) => radio.shortfalls > TOLERATED_SHARE * radio.slots,
  },
};

const URLLC_TILE = {
  title: "URLLC lost",
  figure: (radio) => count(urllcLost(radio)),
  note: ({ urllc }) =>
    Object.entries(urllc)
      .filter(([outcome, packets]) => packets || outcome === "served")
      .map(([outcome, packets]) => `${count(packets)} ${outcome.replace("_", " ")}`)
      .join("\n"),
  spark: urllcLost,
  alarm: (radio) => urllcLost(radio) > 0,
};

const sliceTile = (label) => ({
  title: label === "other" ? "other slices" : `slice ${label}`,
  figure: (radio) => percent(radio.slice_use[label]),
  note: () => "of the PRBs offered",
  spark: (radio) => radio.slice_use[label] ?? null,
  top: 1,
});

const sliceTiles = (radio) =>
  Object.fromEntries(Object.keys(radio?.slice_use ?? {}).map((label) => [`slice-${label}`, sliceTile(label)]));

// `figures` is the window's, or null before there is one.
function addTiles(parentId, tiles, figures, history, titlePrefix = "", idPrefix = "") {
  const parent = document.getElementById(parentId);
  for (const [id, tile] of Object.entries(tiles)) {
    const node = parent.appendChild(document.getElementById("tile").content.firstElementChild.cloneNode(true));
    node.id = idPrefix + id;
    node.classList.toggle("alarm", Boolean(figures && tile.alarm?.(figures)));
    node.querySelector("h3").textContent = titlePrefix + tile.title;
    node.querySelector("strong").textContent = figures ? tile.figure(figures) : "–";
    node.querySelector("p").textContent = figures ? tile.note(figures) : "";
    node.draw = () => drawSparkline(node.querySelector("svg"), history.map((point) => point && tile.spark(point)), tile.top);
  }
}

export function showTiles({ points, window: recent }) {
  const rows = [...document.querySelectorAll(".tiles")];
  for (const row of rows) row.replaceChildren();
  addTiles("tiles", CALL_TILES, recent, points);
  if (!recent?.uplink || recent.slots) {
    addTiles("downlink", { ...RADIO_TILES, urllc: URLLC_TILE }, recent, points, "Downlink ");
    addTiles("slices", sliceTiles(recent), recent, points, "Downlink ");
  }
  if (recent?.uplink) {
    const history = points.map((point) => point.uplink);
    addTiles("uplink", RADIO_TILES, recent.uplink, history, "Uplink ", "uplink-");
    addTiles("slices", sliceTiles(recent.uplink), recent.uplink, history, "Uplink ", "uplink-");
  }
  for (const row of rows) row.hidden = !row.children.length;
  // A sparkline needs its width, which is known only once its whole row is there.
  for (const node of document.querySelectorAll(".tile")) node.draw();
}
