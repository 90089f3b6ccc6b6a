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

// A second click must not restore twice, which would undo the first. A search may be asked anew.
addEventListener("submit", (event) => {
  if (event.submitter?.matches("[data-stays]")) return; // A download leaves the page as it is.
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

function countTicks(form) {
  const boxes = [...form.querySelectorAll("[name=chosen]")];
  const ticked = boxes.filter((box) => box.checked).length;
  const all = { checked: ticked === boxes.length, indeterminate: ticked > 0 && ticked < boxes.length };
  Object.assign(form.querySelector("[data-all]"), all);
  form.querySelector("[data-count]").textContent = ticked ? `${ticked} ticked` : "Tick all";
}
addEventListener("change", ({ target }) => {
  if (target.matches("[data-all]")) {
    for (const box of target.form.querySelectorAll("[name=chosen]")) box.checked = target.checked;
  }
  if (target.matches("[data-all], [name=chosen]")) countTicks(target.form);
});
addEventListener("pageshow", () => document.querySelectorAll("form:has([data-all])").forEach(countTicks));

document.querySelector("[data-copies]")?.addEventListener("click", async ({ target }) => {
  const source = document.getElementById(target.dataset.copies);
  getSelection().selectAllChildren(source);
  const copying = navigator.clipboard.writeText(source.textContent);
  target.textContent = await copying.then(() => "Copied", () => "Copy the marked text");
});

// A file that is dropped beside the mark must not take the page's place.
for (const kind of ["dragover", "drop"]) {
  addEventListener(kind, (event) => {
    if (event.dataTransfer.types.includes("Files")) event.preventDefault();
  });
}
