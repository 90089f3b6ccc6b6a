// Offers words under the search box, and folders under a folder's box, as ARIA's combobox does.
"use strict";

const MOST_OPTIONS = 10;

async function askFor(address, typed) {
  const body = new URLSearchParams({ typed });
  const options = { method: "POST", body, redirect: "error" };
  return fetch(address, options).then((response) => response.json()).catch(() => []);
}

// Each source gives the options for a box: what each shows, and what the box then holds.
async function words(box) {
  const [before, after] = [box.value.slice(0, box.selectionEnd), box.value.slice(box.selectionEnd)];
  const typed = before.match(/(?:(?<![^\s(-])@[\p{L}\p{N}_-]*|[\p{L}\p{M}\p{N}]{2,})$/u)?.[0];
  if (!typed || /^[\p{L}\p{N}]/u.test(after)) return [];
  const held = box.value;
  await new Promise((resolve) => setTimeout(resolve, 150));
  if (box.value !== held || document.body.matches(".waiting")) return [];
  const found = await askFor(box.dataset.words, typed);
  return found
    .filter((word) => word !== typed.toLowerCase())
    .map((word) => [word, before.slice(0, -typed.length) + word + (after || " ")]);
}

const foldersWithin = new Map();

async function folders(box) {
  const within = box.value.slice(0, box.value.lastIndexOf("/") + 1);
  const bare = (name) => name.slice(within.length).normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const [held, typed] = [box.value, bare(box.value)];
  if (!foldersWithin.has(within)) foldersWithin.set(within, askFor(box.dataset.folders, within));
  const every = await foldersWithin.get(within);
  if (!every.length) foldersWithin.delete(within); // The request may have failed.
  const holding = every.filter((name) => name !== held && bare(name).includes(typed));
  holding.sort((a, b) => bare(b).startsWith(typed) - bare(a).startsWith(typed));
  return holding.map((name) => [name, `${name}/`]);
}

function offerUnder(box, source, id) {
  const list = Object.assign(document.createElement("ul"), { id, role: "listbox", hidden: true });
  list.ariaLabel = "Suggestions";
  list.className = "options";
  // Within a label, the options would become part of the box's name.
  const holder = Object.assign(document.createElement("div"), { className: "offering" });
  const whole = box.closest("label, .box");
  whole.before(holder);
  const hadFocus = document.activeElement === box;
  holder.append(whole, list);
  if (hadFocus) box.focus();
  Object.assign(box, { role: "combobox", ariaAutoComplete: "list", ariaExpanded: "false" });
  box.setAttribute("aria-controls", id);
  let turn = 0;

  const isStale = () => list.ariaBusy === "true";
  const current = () => list.querySelector("[aria-selected=true]");
  const point = (option) => {
    for (const each of list.children) each.ariaSelected = String(each === option);
    if (option) box.setAttribute("aria-activedescendant", option.id);
    else box.removeAttribute("aria-activedescendant");
  };
  const show = (options) => {
    turn += 1;
    list.replaceChildren(...options.slice(0, MOST_OPTIONS).map(([shown, value], index) => {
      const option = Object.assign(document.createElement("li"), { role: "option", dir: "auto" });
      return Object.assign(option, { id: `${id}-${index}`, textContent: shown, stands: value });
    }));
    Object.assign(list, { hidden: !options.length, ariaBusy: "false" });
    box.ariaExpanded = String(!list.hidden);
    point(null);
  };
  const offer = async () => {
    const mine = ++turn;
    list.ariaBusy = "true"; // What it still shows was offered for other text, and cannot be taken.
    point(null);
    const options = await source(box);
    if (mine === turn && document.activeElement === box) show(options);
  };
  const take = (option) => {
    box.value = option.stands;
    show([]);
    offer();
  };

  box.addEventListener("input", offer);
  box.addEventListener("blur", () => show([]));
  if (source === folders) box.addEventListener("click", offer);
  box.addEventListener("keydown", (event) => {
    const by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const choices = [null, ...list.children];
    if (event.isComposing) return;
    if (by && list.hidden) offer();
    else if (by) point(isStale() ? null : choices.at((choices.indexOf(current()) + by) % choices.length));
    else if (event.key === "Enter" && current()) take(current());
    else if (event.key === "Escape") show([]);
    else return;
    event.preventDefault();
  });
  list.addEventListener("mousedown", (event) => {
    event.preventDefault(); // The box keeps the focus.
    if (event.target.stands && !isStale()) take(event.target);
  });
}

document.querySelectorAll("[data-words], [data-folders]").forEach((box, index) => {
  offerUnder(box, box.dataset.words ? words : folders, `options-${index}`);
});
