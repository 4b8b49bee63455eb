// Sorting and searching the report's tables.
"use strict";

// A number, a text, or null for a value that was not measured.
function sortKey(cell) {
  if ("value" in cell.dataset) return cell.dataset.value === "" ? null : Number(cell.dataset.value);
  const text = cell.textContent.trim().toLowerCase();
  return text === "–" ? null : text;
}

function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");

  const keyed = [...table.tBodies[0].rows].map((row) => [sortKey(row.cells[heading.cellIndex]), row]);
  keyed.sort(([a], [b]) => (a === null || b === null ? (a === null) - (b === null) : sign * ((a > b) - (a < b))));
  table.tBodies[0].replaceChildren(...keyed.map(([, row]) => row));
}

function filter(input) {
  const plain = (text) => text.toLowerCase().replaceAll("−", "-");
  const words = plain(input.value).split(/\s+/);
  const rows = [...document.getElementById(input.dataset.filters).tBodies[0].rows];
  for (const row of rows) row.hidden = !words.every((word) => plain(row.textContent).includes(word));
  const shown = rows.filter((row) => !row.hidden).length;
  document.getElementById(`${input.dataset.filters}-shown`).value = `${shown} of ${rows.length} shown.`;
}

for (const heading of document.querySelectorAll("table.sortable th")) {
  heading.tabIndex = 0;
  heading.addEventListener("click", () => sortBy(heading));
  heading.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(heading));
}
for (const input of document.querySelectorAll("input[data-filters]")) {
  input.addEventListener("input", () => filter(input));
  filter(input);
}
