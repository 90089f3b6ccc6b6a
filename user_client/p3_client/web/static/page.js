// What every page does. Names and text only ever reach the page as text nodes.
"use strict";

const phrase = document.getElementById("phrase");

function isShortcut(event, key) {
  const typing = event.target.closest("input:not([type=checkbox], [type=radio]), textarea, select");
  return event.key.toLowerCase() === key && !(typing || event.ctrlKey || event.metaKey || event.altKey);
}

addEventListener("keydown", (event) => {
  if (!isShortcut(event, "/")) return;
  event.preventDefault();
  if (phrase) phrase.select();
  else document.querySelector(".top nav a").click();
  phrase?.focus();
});
phrase?.setSelectionRange(phrase.value.length, phrase.value.length);

// On a phone, open filters would push the answer out of sight. Their count stays in view.
if (phrase?.value && innerWidth < 600) document.querySelector(".more").open = false;

// A second click must not restore twice, which would undo the first. A search may be asked anew.
addEventListener("submit", (event) => {
  if (document.body.matches(".waiting") && !event.target.matches(".search")) event.preventDefault();
  document.body.classList.add("waiting");
});
addEventListener("pageshow", () => document.body.classList.remove("waiting"));

// Once there is an answer, a click on a choice asks again. Arrow keys only move among them.
document.querySelector(".manner")?.addEventListener("click", (event) => {
  const pointed = event.detail > 0 && event.target.closest("label");
  if (pointed && phrase.defaultValue && phrase.value) setTimeout(() => phrase.form.requestSubmit());
});

for (const box of document.querySelectorAll("[data-chooses]")) {
  box.addEventListener("input", () => (document.getElementById(box.dataset.chooses).checked = true));
}

const folders = document.getElementById("folders");
let suggestedWithin = null;

async function suggestFolders(event) {
  if (!folders || event.target.list !== folders) return;
  const typed = event.target.value;
  const within = typed.slice(0, typed.lastIndexOf("/") + 1);
  if (within === suggestedWithin) return;
  suggestedWithin = within;
  const body = new URLSearchParams({ typed });
  const response = await fetch(folders.dataset.source, { method: "POST", body }).catch(() => null);
  const names = response?.ok ? await response.json() : [];
  if (within === suggestedWithin) folders.replaceChildren(...names.map((name) => new Option("", name)));
}
addEventListener("focusin", suggestFolders);
addEventListener("input", suggestFolders);

// A file that is dropped beside the mark must not take the page's place.
for (const kind of ["dragover", "drop"]) {
  addEventListener(kind, (event) => {
    if (event.dataTransfer.types.includes("Files")) event.preventDefault();
  });
}
