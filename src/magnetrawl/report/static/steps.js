// Stepping from burst to burst in the order of a sorted or filtered table, and returning to the same row of the table.
"use strict";

const LISTS_KEPT = 10;
const burstList = tableViews.get("bursts");
const steps = document.getElementById("steps");

// Test for a click that opens a link in the same tab.
function isPlainClick(event) {
  return event.type === "click" && !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
}

// When a burst's link is opened, store the table's current order for the burst's page to follow. The list is identified
// by its page's address relative to the report's root, which includes the filter and the sort order.
async function leaveList(event) {
  const link = event.target.closest("a.burst");
  if (!link) return;
  putInAddress({ at: "" }, "");
  const address = location.href.slice(reportRoot.href.length);
  const ids = burstList.matches.filter(burstLink).map((row) => row.dataset.triggerId);
  const subcluster = burstList.subcluster?.value;
  const filters = [burstList.search.value.trim(), subcluster && `subcluster ${subcluster}`].filter(Boolean);
  const page = /^[^?]*\//.test(address) ? document.querySelector("h1").textContent : "the catalog";
  const title = [page, ...filters].join(", ");
  link.search = new URLSearchParams({ list: address });
  if (isPlainClick(event)) {
    event.preventDefault();
    putInAddress({ at: link.closest("tr").dataset.triggerId });
  }
  const others = ((await exchange())?.lists ?? []).filter((list) => list.address !== address);
  await exchange({ lists: [{ address, title, ids }, ...others].slice(0, LISTS_KEPT) });
  if (isPlainClick(event)) location.assign(link.href);
}

// Scroll to the row of the burst from whose page the reader has returned, and highlight it.
function returnToRow() {
  const id = addressValue("at");
  if (!id) return;
  // Use the parameter only once. On later visits the browser restores the scroll position by itself.
  putInAddress({ at: "" }, "");
  burstList.table.querySelector("tr[aria-current]")?.removeAttribute("aria-current");
  const row = burstList.matches.find((each) => each.dataset.triggerId === id);
  if (!row) return burstList.search.scrollIntoView();
  burstList.reveal(row);
  row.setAttribute("aria-current", "true");
  const { top, bottom } = row.getBoundingClientRect();
  if (top < 0 || bottom > innerHeight) row.scrollIntoView({ block: "center", inline: "start" });
  burstLink(row)?.focus({ preventScroll: true });
}

// Point Previous, Next and Back at the list that the reader came from. If that list is not stored, Previous and Next
// keep leading to the neighbouring bursts of the catalog.
async function followList() {
  const address = addressValue("list");
  const id = markForm.dataset.triggerId;
  const list = address && (await exchange())?.lists?.find((each) => each.address === address);
  const index = list ? list.ids.indexOf(id) : -1;
  const back = new URL(index < 0 ? "index.html" : address, reportRoot);
  back.searchParams.set("at", id);
  document.getElementById("back").href = back;
  if (index < 0) return;
  for (const [name, neighbour] of [["previous", list.ids[index - 1]], ["next", list.ids[index + 1]]]) {
    const link = document.getElementById(name);
    if (neighbour) link.href = `${neighbour}.html?${new URLSearchParams({ list: address })}`;
    else link.removeAttribute("href");
  }
  steps.querySelector("output").value = `${index + 1} of ${list.ids.length} in ${list.title}`;
}

// Set the page up when it is loaded, or restored from the browser's history.
async function arrive() {
  await loadMarks();
  if (steps) await followList();
  else returnToRow();
  document.body.dataset.ready = "";
}

// Actions run one after another. Otherwise a quick key press could leave the page before a mark is saved, or before
// the links follow the reader's list.
let lastAction = Promise.resolve();

function inTurn(action) {
  lastAction = lastAction.then(action).catch(reportError);
}

// Follow the link with this id: previous, next or back.
function step(name) {
  const { href } = document.getElementById(name);
  if (href) location.assign(href);
}

const KEYS = {
  ArrowLeft: () => step("previous"),
  ArrowRight: () => step("next"),
  p: () => step("previous"),
  n: () => step("next"),
  b: () => step("back"),
  u: () => toggleMark(markForm.dataset.unassociated),
  x: () => toggleMark(markForm.dataset.nonMagnetar),
};

if (burstList || steps) {
  inTurn(arrive);
  addEventListener("pageshow", (event) => event.persisted && inTurn(arrive));
  // Another tab may have changed the marks.
  document.addEventListener("visibilitychange", () => document.hidden || inTurn(loadMarks));
}
for (const type of ["click", "auxclick", "contextmenu"]) burstList?.table.addEventListener(type, leaveList);
if (steps) {
  steps.addEventListener("click", (event) => {
    if (!event.target.matches("a") || !isPlainClick(event)) return;
    event.preventDefault();
    inTurn(() => step(event.target.id));
  });
  addEventListener("keydown", (event) => {
    const isForBrowser = event.ctrlKey || event.metaKey || event.altKey || event.shiftKey;
    if (isForBrowser || event.target.matches("input") || !Object.hasOwn(KEYS, event.key)) return;
    // If the menu of associations has the focus, the key would otherwise select another entry.
    event.preventDefault();
    inTurn(KEYS[event.key]);
  });
}
