// The link to the gateway: it reconnects by itself, and never leaves an old value looking fresh.

import { addKnees, addTrends, startCharts } from "./charts.js";
import { showControls } from "./controls.js";
import { showFoot, startFeet } from "./feet.js";
import { showNumbers } from "./numbers.js";
import { find } from "./text.js";

const STALE_MS = 2500, RETRY_MS = 3000;
let catalog, source, chosen = 0, heardAt = 0, packetAt = -Infinity;

function take(frame) {
  heardAt = performance.now();
  if (frame.start) {
    startFeet(frame.start);
    startCharts(frame.start.trends);
  }
  if (frame.status) {
    showControls(frame, chosen);
    showNumbers(frame, catalog, chosen);
  }
  if (frame.packet) {
    const { time_ms, gait } = frame.packet;
    if (!frame.start) addTrends([[time_ms, gait.cadence_spm, gait.left.gct_ms, gait.right.gct_ms]]);
    packetAt = heardAt;
    document.body.classList.remove("stale");
    find("#link").textContent = frame.status.live ? "Live" : "Replay";
  }
  if (frame.knees) addKnees(frame.knees);
  for (const side of ["left", "right"]) showFoot(side, frame.feet[side]);
}

async function connect() {
  source?.close();
  heardAt = performance.now();
  catalog ??= await fetch("/api/catalog").then((response) => response.json()).catch(() => null);
  if (!catalog || document.hidden) return;  // A browser allows only six open streams.
  chosen = Math.max(0, parseInt(location.hash.slice(1)) || 0);
  source?.close();
  source = new EventSource(`/api/athletes/${chosen}/live`);
  source.onmessage = (event) => take(JSON.parse(event.data));
  source.onerror = () => source.close();
}

function watch() {
  const now = performance.now();
  if (now - packetAt > STALE_MS) {
    document.body.classList.add("stale");
    find("#link").textContent = now - heardAt < 500 && source?.readyState === EventSource.OPEN ? "No data" : "Reconnecting";
    if (catalog) showNumbers({}, catalog, chosen);
    for (const side of ["left", "right"]) showFoot(side, null);
  }
  if (now - heardAt > RETRY_MS) connect();
}

addEventListener("hashchange", connect);
document.addEventListener("visibilitychange", connect);
setInterval(watch, 500);
connect();
