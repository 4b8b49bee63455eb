// Interpreting the text of a table's search box, which may contain words, times, trigger ids, source names and
// subcluster numbers.
"use strict";

// Normalize case and dashes. A date and the time after it are joined into one word, so that "12:30" after a date
// matches hours and minutes, and not minutes and seconds.
function plainText(text) {
  return text
    .toLowerCase()
    .replace(/[\u2010-\u2014\u2212]/g, "-")
    .replace(/(\d{4}-\d\d-\d\d)\s+(\d\d:)/g, "$1t$2");
}

// Reduce a source's name to a key that ignores spaces, signs and the J before the coordinates.
function nameKey(text) {
  return plainText(text).replace(/j(?=\d)|[^\p{L}\d]/gu, "");
}

// Return the keys of a name with and without its prefix (such as SGR), and with and without the decimals of its RA.
function spellings(name) {
  const names = [name, name.replace(/^\S+\s+/, "")];
  return names.flatMap((each) => [each, each.replace(/\.\d+/, "")]).map(nameKey);
}

// Return the source names that start with the text. The text must include the four digits of the right ascension,
// because a shorter one such as SGR1 is the name of a class.
function namesBegunBy(text, names) {
  if (!/\d{4}/.test(text)) return [];
  return names.filter((name) => spellings(name).some((each) => each.startsWith(nameKey(text))));
}

const rowTexts = new WeakMap();

// Return the normalized text of a row's cells, which is cached.
function rowText(row) {
  if (!rowTexts.has(row)) rowTexts.set(row, [...row.cells].map((cell) => plainText(cell.textContent)).join("\n"));
  return rowTexts.get(row);
}

// Test whether one of the row's ids starts with the word. The word must be as long as a date, since otherwise any
// short number would match some id.
function hasId(row, word) {
  const ids = [row.dataset.triggerId, row.dataset.gbmTrigger];
  return word.length >= 8 && ids.some((id) => id && plainText(id).startsWith(word));
}

// Parse the first search term. Return a function that tests a row for it, and the number of words that it used.
function firstTerm(words, names) {
  const [word, next] = words;
  if (word === "marked") return [(row) => "mark" in row.dataset, 1];
  if (word === "subcluster" && /^(\d+|none)$/.test(next ?? "")) return [(row) => row.dataset.subcluster === next, 2];
  for (let count = Math.min(words.length, 4); count > 1; count--) {
    const named = namesBegunBy(words.slice(0, count).join(" "), names);
    if (named.length) return [(row) => named.includes(row.dataset.source), count];
  }
  const named = namesBegunBy(word, names);
  return [(row) => rowText(row).includes(word) || hasId(row, word) || named.includes(row.dataset.source), 1];
}

// Return a function that tests whether a row matches every term of the query. `names` are the table's source names.
function rowTest(query, names) {
  const words = plainText(query)
    .replace(/(:\d\d(?:\.\d+)?) ?(z|utc?)\b/g, "$1")
    .replace(/subcluster[:=]/g, "subcluster ")
    .split(/\s+/)
    .filter(Boolean);
  const tests = [];
  while (words.length) {
    const [test, count] = firstTerm(words, names);
    tests.push(test);
    words.splice(0, count);
  }
  return (row) => tests.every((test) => test(row));
}
