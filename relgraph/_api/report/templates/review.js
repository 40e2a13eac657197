// Searching, sorting and marking. Data is read from the page, and written back only as text.
"use strict";

const byId = (id) => document.getElementById(id);
const page = document.body.dataset;

const cases = [...document.querySelectorAll("#ranking tbody")].map((row, rank) => {
  const card = byId(row.dataset.case);
  const { id, members, verdict, outgrown, size, score, status } = card.dataset;
  return {
    row, card, rank, status, verdict,
    id: JSON.parse(id),
    size: Number(size),
    score: Number(score),
    outgrown: Number(outgrown),
    // A saved mark holds only for the same members, and until the verdicts say something else.
    key: JSON.stringify(["relgraph", page.path, id, members, verdict, outgrown]),
  };
});
let current = null;
let canSave = true;

// Marks

function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    canSave = false;
    return null;
  }
}

function showVerdict(item) {
  item.card.dataset.verdict = item.row.dataset.verdict = item.verdict;
  item.row.querySelector(".verdict").textContent = item.verdict;
  for (const button of item.card.querySelectorAll(".marks button")) {
    button.setAttribute("aria-pressed", button.value === item.verdict);
  }
}

function showProgress() {
  const open = cases.filter((item) => item.status !== "cleared");
  const decided = open.filter((item) => item.verdict).length;
  const caution = canSave ? "" : ". This browser keeps no marks: download before you leave.";
  if (byId("progress")) byId("progress").textContent = `${decided} of ${open.length} decided${caution}`;
}

function loadMarks() {
  for (const item of cases) {
    item.verdict = withStorage((storage) => storage.getItem(item.key)) ?? item.verdict;
    showVerdict(item);
  }
  showProgress();
}

function mark(item, verdict) {
  // A cleared ring stays cleared unless it is marked bad, so it cannot be left undecided.
  item.verdict = verdict || (item.status === "cleared" ? "fine" : "");
  withStorage((storage) => storage.setItem(item.key, item.verdict));
  showVerdict(item);
  showProgress();
}

function csvCell(text) {
  const guarded = /^\s*[-=+@]|^[\t\r]/.test(text) ? `'${text}` : text;
  return /^\w*$/.test(guarded) ? guarded : `"${guarded.replaceAll('"', '""')}"`;
}

function download() {
  // A ring that has outgrown its verdicts is cleared again by one row more than those.
  const rows = cases
    .filter((item) => item.verdict)
    .flatMap((item) => Array(item.verdict === "fine" ? item.outgrown + 1 : 1).fill([item.id, item.verdict]));
  const lines = [["ring_id", "verdict"], ...rows, ...JSON.parse(page.otherVerdicts)];
  const text = lines.map((cells) => `${cells.map(csvCell).join(",")}\n`).join("");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  link.download = "verdicts.csv";
  link.click();
}

// The ranking

function textOf(element) {
  const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
  const texts = [];
  while (walker.nextNode()) {
    if (!walker.currentNode.parentElement.closest("button, th, h3, summary, text, .number")) {
      texts.push(walker.currentNode.data);
    }
  }
  return texts.join(" ").toLowerCase();
}

function highlight(card, words) {
  for (const member of card.querySelectorAll(words.length ? ".members :is(tr, li)" : ".found")) {
    const text = textOf(member);
    member.classList.toggle("found", words.some((word) => text.includes(word)));
  }
}

function filter() {
  const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const status = byId("status")?.value;
  for (const item of cases) {
    const matches = words.every((word) => (item.text ??= textOf(item.card)).includes(word));
    item.row.hidden = item.card.hidden =
      !matches || Boolean(status && item.status !== status) || Boolean(byId("undecided")?.checked && item.verdict);
    if (matches) highlight(item.card, words);
  }
  byId("shown").textContent = `${shownCases().length} of ${cases.length}`;
}

function shownCases() {
  return cases.filter((item) => !item.row.hidden);
}

function sort(header) {
  const by = header.dataset.sort;
  const before = header.getAttribute("aria-sort");
  const descending = before ? before === "ascending" : ["size", "score"].includes(by);
  document.querySelector("[aria-sort]").removeAttribute("aria-sort");
  header.setAttribute("aria-sort", descending ? "descending" : "ascending");
  cases.sort((a, b) => ((a[by] > b[by]) - (a[by] < b[by])) * (descending ? -1 : 1) || a.rank - b.rank);
  for (const item of cases) {
    byId("ranking").append(item.row);
    byId("cases").append(item.card);
  }
}

function select(item, { scroll = true } = {}) {
  if (!item) return;
  for (const element of document.querySelectorAll(".current")) element.classList.remove("current");
  current = item;
  item.row.classList.add("current");
  item.card.classList.add("current");
  if (scroll) {
    item.row.scrollIntoView({ block: "nearest" });
    item.card.scrollIntoView();
  }
}

function step(direction) {
  const place = cases.indexOf(current);
  const ahead = direction > 0 ? cases.slice(place + 1) : cases.slice(0, Math.max(place, 0)).reverse();
  select(ahead.find((item) => !item.row.hidden));
}

function markAndGoOn(verdict) {
  if (!current?.id || current.row.hidden) return;
  // A key must not decide on a ring that the reviewer has scrolled away from.
  const { top, bottom } = current.card.getBoundingClientRect();
  if (bottom < 0 || top > innerHeight) return select(current);
  mark(current, verdict);
  step(1);
}

// Wiring

const KEYS = {
  j: () => step(1),
  k: () => step(-1),
  f: () => markAndGoOn("fine"),
  b: () => markAndGoOn("bad"),
  "/": () => byId("search").focus(),
};

addEventListener("keydown", (event) => {
  const typing = event.target.matches("#search, select");
  if (typing && event.key === "Enter") {
    event.target.blur();
    select(shownCases()[0]);
  } else if (!typing && !event.ctrlKey && !event.metaKey && !event.altKey && KEYS[event.key]) {
    event.preventDefault();
    KEYS[event.key]();
  }
});
for (const item of cases) {
  item.row.addEventListener("click", () => select(item));
  item.card.addEventListener("click", ({ target }) => {
    select(item, { scroll: false });
    if (target.matches(".marks button")) mark(item, target.value === item.verdict ? "" : target.value);
  });
}
for (const header of document.querySelectorAll("[data-sort]")) {
  header.addEventListener("click", () => sort(header));
}
for (const id of ["search", "status", "undecided"]) byId(id)?.addEventListener("input", filter);
byId("download")?.addEventListener("click", download);
addEventListener("storage", loadMarks); // The page may be open in another tab too.

loadMarks();
filter();
select(cases[0], { scroll: false });
document.body.classList.add("ready");
