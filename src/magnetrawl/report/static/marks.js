// Marking bursts with another association, and downloading the marks as lines of an overrides file.
"use strict";

const MARK = "mark ";
const marksBar = document.getElementById("marks");
const markForm = document.getElementById("mark");

// Store the changes and display the marks. Return all marks as pairs of a trigger's id and its mark, in order of time.
async function exchangeMarks(changes = {}) {
  const entries = await exchange(changes);
  document.getElementById("marks-refused").hidden = entries !== null;
  const keys = Object.keys(entries ?? {}).filter((key) => key.startsWith(MARK));
  const marks = keys.sort().map((key) => [key.slice(MARK.length), entries[key]]);
  showMarks(marks);
  return marks;
}

// Return the marks as the text of an overrides file (CSV).
function overridesText(marks) {
  const cell = (text) => (/[",;|\t]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const lines = marks.map(([id, mark]) => [id, mark.association, mark.reason.trim()].map(cell).join(","));
  return ["trigger_id,association,reason", ...lines, ""].join("\n");
}

// Update the count of marks, the download link, and the marks shown in the table of bursts.
function showMarks(marks) {
  const text = overridesText(marks);
  marksBar.hidden = !marks.length;
  marksBar.querySelector("output").value = `${marks.length} burst${marks.length === 1 ? "" : "s"} marked.`;
  marksBar.querySelector("pre").textContent = text;
  marksBar.querySelector("a[download]").href = `data:text/csv;charset=utf-8,${encodeURIComponent(text)}`;

  const list = tableViews.get("bursts");
  const markOf = new Map(marks);
  let hasChanged = false;
  for (const row of list?.rows ?? []) {
    const association = markOf.get(row.dataset.triggerId)?.association;
    if (association === row.dataset.mark) continue;
    hasChanged = true;
    for (const element of [row, burstLink(row).parentElement]) {
      if (association) element.dataset.mark = association;
      else delete element.dataset.mark;
    }
  }
  if (hasChanged) list.filter();
}

// Return the link to a row's burst, or null if the burst has no page.
function burstLink(row) {
  return row.querySelector("a.burst");
}

// Read the stored marks. On a burst's page, also fill in the form with that burst's mark.
async function loadMarks() {
  const marks = new Map(await exchangeMarks());
  if (!markForm) return;
  const { association, reason } = markForm.elements;
  const mark = marks.get(markForm.dataset.triggerId);
  // A stored mark may name a source that is no longer in the run's list of magnetars.
  if (mark && ![...association.options].some((each) => each.value === mark.association)) {
    association.add(new Option(mark.association));
  }
  association.value = mark?.association ?? "";
  reason.value = mark?.reason ?? "";
  reason.disabled = !mark;
  markForm.hidden = false;
}

// Store the mark that the form shows, or remove the burst's mark if no association is chosen.
function saveMark() {
  const { association, reason } = markForm.elements;
  reason.disabled = !association.value;
  const mark = association.value ? { association: association.value, reason: reason.value } : null;
  return exchangeMarks({ [MARK + markForm.dataset.triggerId]: mark });
}

// Mark the burst with this association, or remove the mark if the burst already has it.
function toggleMark(name) {
  const { association } = markForm.elements;
  association.value = association.value === name ? "" : name;
  return saveMark();
}

marksBar?.querySelector("button").addEventListener("click", async () => {
  if (!confirm("Remove all marks from this browser? Download them first if you need them.")) return;
  await exchange(Object.fromEntries((await exchangeMarks()).map(([id]) => [MARK + id, null])));
  await loadMarks();
});
markForm?.addEventListener("change", (event) => event.target.name === "association" && saveMark());
markForm?.elements.reason.addEventListener("input", saveMark);
markForm?.addEventListener("submit", (event) => {
  event.preventDefault();
  markForm.elements.reason.blur();
});
