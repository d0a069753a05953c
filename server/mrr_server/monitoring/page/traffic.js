// The table of traffic: a row for each direction and class that has any.

import { drawSparkline } from "./charts.js";
import { duration, mbps, percent } from "./format.js";
import { STARVING_SECONDS } from "./verdict.js";

const DIRECTIONS = { Downlink: (point) => point, Uplink: (point) => point.uplink };
const NO_TRAFFIC = { served_bits: 0, late_bits: 0, longest_wait_seconds: 0 };

function lateText({ late_bits: late, served_bits: served }, seconds) {
  if (!late) return "none";
  return served ? `${mbps(late, seconds)}, ${percent(late / served)} of served` : mbps(late, seconds);
}

function addRow(body, direction, kind, recent, points) {
  const figuresOf = (point) => DIRECTIONS[direction](point)?.classes[kind] ?? NO_TRAFFIC;
  const figures = figuresOf(recent);
  const wait = figures.longest_wait_seconds;
  const row = body.appendChild(document.getElementById("class-row").content.firstElementChild.cloneNode(true));
  row.id = `${direction.toLowerCase()}-${kind}`;
  row.querySelector("th").textContent = `${direction}, ${kind === "urllc" ? "URLLC" : kind}`;
  row.querySelector(".served").textContent = mbps(figures.served_bits, recent.seconds);
  row.querySelector(".late").textContent = kind === "elastic" ? "no deadline" : lateText(figures, recent.seconds);
  row.querySelector(".wait").textContent = wait ? duration(wait) : "–";
  row.querySelector(".wait").classList.toggle("alarm", wait > STARVING_SECONDS);
  const histories = [
    points.map((point) => figuresOf(point).served_bits / point.seconds),
    points.map((point) => figuresOf(point).late_bits / point.seconds),
    points.map((point) => figuresOf(point).longest_wait_seconds),
  ];
  return () => row.querySelectorAll("svg").forEach((svg, column) => drawSparkline(svg, histories[column]));
}

export function showTraffic({ points, window: recent }) {
  const body = document.querySelector("#traffic tbody");
  body.replaceChildren();
  const drawings = Object.entries(DIRECTIONS).flatMap(([direction, radioOf]) => {
    const kinds = Object.keys((recent && radioOf(recent)?.classes) ?? {});
    return kinds.map((kind) => addRow(body, direction, kind, recent, points));
  });
  document.getElementById("traffic").hidden = !drawings.length;
  for (const draw of drawings) draw();
}
