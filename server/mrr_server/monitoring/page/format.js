// Numbers as the page writes them. A missing one is a dash.

const digits = (value) => String(Number(value.toPrecision(3)));

export function duration(seconds) {
  if (seconds == null) return "–";
  if (seconds < 0.0009995) return `${digits(seconds * 1e6)} µs`;
  return seconds < 0.9995 ? `${digits(seconds * 1e3)} ms` : `${digits(seconds)} s`;
}

export const count = (value) => Math.round(value).toLocaleString("en-US");

export const mbps = (bits, seconds) => `${digits(bits / seconds / 1e6)} Mbit/s`;

export const plural = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

// Never rounds to 0% or 100%: on this page those mean none and all.
export function percent(share) {
  if (!Number.isFinite(share)) return "–";
  if (share > 0 && share < 0.0001) return "<0.01%";
  if (share > 0.9999 && share < 1) return ">99.99%";
  return `${Number((share * 100).toFixed(share < 0.01 || share > 0.99 ? 2 : 1))}%`;
}

export function age(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}
