// Sorting and filtering the report's tables. The choices are kept in the page's address, so Back and Reload keep them.
"use strict";

const ROWS_BELOW_REVEALED = 20;

// Return a query parameter of the page's address, or an empty string.
function addressValue(name) {
  return new URLSearchParams(location.search).get(name) ?? "";
}

// Set query parameters in the page's address without reloading it. A parameter with an empty value is removed.
function putInAddress(values, hash = location.hash) {
  const address = new URL(location.href);
  for (const [name, value] of Object.entries(values)) {
    if (value) address.searchParams.set(name, value);
    else address.searchParams.delete(name);
  }
  address.hash = hash;
  history.replaceState(null, "", address);
}

// Return the value by which a cell is sorted: a number, a text, or null for a value that was not measured.
function sortKey(cell) {
  if ("value" in cell.dataset) return cell.dataset.value === "" ? null : Number(cell.dataset.value);
  const text = cell.textContent.trim().toLowerCase();
  return text === "–" ? null : text;
}

// One sortable table with its search box, its subcluster menu and its "Show all" button.
class TableView {
  constructor(table, name) {
    this.table = table;
    this.name = name;
    this.headings = [...table.tHead.rows[0].cells];
    // Every sort starts from the original order, so that tied rows have the same order after a reload.
    this.writtenRows = [...table.tBodies[0].rows];
    this.rows = this.matches = this.writtenRows;
    this.sources = [...new Set(this.rows.map((row) => row.dataset.source).filter(Boolean))];
    this.search = document.querySelector(`input[data-filters="${name}"]`);
    this.subcluster = document.getElementById(`${name}-subcluster`);
    this.more = document.getElementById(`${name}-more`);
    this.listen();
    this.restore();
  }

  listen() {
    for (const heading of this.headings) {
      const sort = () => {
        const order = heading.getAttribute("aria-sort") === "ascending" ? "descending" : "ascending";
        this.sort(heading, order);
        this.choose("sort", `${heading.cellIndex}-${order}`);
      };
      heading.tabIndex = 0;
      heading.addEventListener("click", (event) => event.target.closest("a") || sort());
      heading.addEventListener("keydown", (event) => event.key === "Enter" && event.target === heading && sort());
    }
    this.search?.addEventListener("input", () => this.choose("search", this.search.value));
    this.subcluster?.addEventListener("change", () => this.choose("subcluster", this.subcluster.value));
    this.more?.addEventListener("click", () => {
      this.limit = Infinity;
      this.choose("rows", "all");
    });
  }

  choose(key, value) {
    this.filter();
    putInAddress({ [`${this.name}.${key}`]: value });
  }

  restore() {
    const chosen = (key) => addressValue(`${this.name}.${key}`);
    const [column, order] = chosen("sort").split("-");
    if (order && this.headings[column]) this.sort(this.headings[column], order);
    for (const key of ["search", "subcluster"]) {
      if (!this[key]) continue;
      // The browser would otherwise refill the field after a reload without applying the filter.
      this[key].setAttribute("autocomplete", "off");
      this[key].value = chosen(key);
    }
    this.limit = chosen("rows") === "all" ? Infinity : Number(this.table.dataset.firstRows ?? Infinity);
    this.filter();
  }

  sort(heading, order) {
    for (const other of this.headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", order);
    const sign = order === "descending" ? -1 : 1;
    const keyed = this.writtenRows.map((row) => [sortKey(row.cells[heading.cellIndex]), row]);
    keyed.sort(([a], [b]) => (a === null || b === null ? (a === null) - (b === null) : sign * ((a > b) - (a < b))));
    this.rows = keyed.map(([, row]) => row);
    this.table.tBodies[0].replaceChildren(...this.rows);
  }

  filter() {
    if (!this.search) return;
    const [hasWords, subcluster] = [rowTest(this.search.value, this.sources), this.subcluster?.value];
    this.matches = this.rows.filter((row) => (!subcluster || row.dataset.subcluster === subcluster) && hasWords(row));
    const shown = new Set(this.matches.slice(0, this.limit));
    for (const row of this.rows) row.toggleAttribute("hidden", !shown.has(row));
    const isCut = shown.size < this.matches.length;
    document.getElementById(`${this.name}-shown`).value = isCut
      ? `The first ${shown.size} of ${this.matches.length} shown.`
      : `${shown.size} of ${this.rows.length} shown.`;
    this.more?.toggleAttribute("hidden", !isCut);
  }

  // Show a matching row, even if it lies beyond the rows that are displayed at first.
  reveal(row) {
    const index = this.matches.indexOf(row);
    if (index < this.limit) return;
    this.limit = index + 1 + ROWS_BELOW_REVEALED;
    this.filter();
  }
}

const tableViews = new Map(
  [...document.querySelectorAll("table.sortable")].map((table, index) => {
    const name = table.id || `table${index}`;
    return [name, new TableView(table, name)];
  }),
);
