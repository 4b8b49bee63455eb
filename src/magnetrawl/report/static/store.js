// Storing a report's marks and lists of bursts in the browser. Firefox gives each local file its own storage,
// so all pages share the storage of store.html, which they load in a hidden frame.
"use strict";

const reportRoot = new URL(".", document.currentScript.src);
const FRAME_WAIT_MS = 5000;

// Apply the changes to this page's storage, where a value of null removes an entry. Return all entries, or null if
// the browser denies access to its storage.
function exchangeHere(changes) {
  const prefix = `magnetrawl ${decodeURI(reportRoot.pathname)} `;
  try {
    for (const [key, value] of Object.entries(changes)) {
      if (value === null) localStorage.removeItem(prefix + key);
      else localStorage.setItem(prefix + key, JSON.stringify(value));
    }
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(prefix));
    return Object.fromEntries(keys.map((key) => [key.slice(prefix.length), JSON.parse(localStorage.getItem(key))]));
  } catch (error) {
    if (error instanceof DOMException) return null;
    throw error;
  }
}

let storeFrame;

// Load store.html in a hidden frame, and return a promise of the frame's window.
function openFrame() {
  const frame = Object.assign(document.createElement("iframe"), { hidden: true, src: new URL("store.html", reportRoot) });
  document.body.append(frame);
  return new Promise((resolve) => frame.addEventListener("load", () => resolve(frame.contentWindow)));
}

// Run exchangeHere in the hidden frame. If the browser denies storage to frames, use the page's own storage instead.
async function exchange(changes = {}) {
  const frame = await (storeFrame ??= openFrame());
  const entries = await new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = (event) => resolve(event.data);
    frame.postMessage(changes, "*", [port2]);
    setTimeout(resolve, FRAME_WAIT_MS, null);
  });
  return entries ?? exchangeHere(changes);
}

if ("serves" in document.currentScript.dataset) {
  addEventListener("message", (event) => {
    if (location.protocol !== "file:" && event.origin !== location.origin) return;
    event.ports[0]?.postMessage(exchangeHere(event.data));
  });
}
