// Everything that comes from the gateway reaches the page as text, never as markup.

export const MISSING = "–";
export const find = (selector) => document.querySelector(selector);
export const valueAt = (packet, path) => path.split(".").reduce((found, key) => found?.[key], packet) ?? null;
export const words = (key) => (key ? key[0].toUpperCase() + key.slice(1).replaceAll("_", " ") : null);
export const clock = (seconds) => `${Math.floor(Math.round(seconds) / 60)}:${String(Math.round(seconds) % 60).padStart(2, "0")}`;

export function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children.map((child) => child ?? MISSING));
  return made;
}

export function amount(value, unit = "", decimals = 0) {
  if (value == null) return null;
  return (value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "") + (["", "°", "%"].includes(unit) ? "" : " ") + unit);
}

export function show(target, text) {
  target.textContent = text ?? MISSING;
  target.classList.toggle("missing", text == null);
}
