// Sends dropped or chosen files, a few at a time, and tells what became of each.
"use strict";

const AT_ONCE = 4;
const BYTES_AT_ONCE = 64 << 20;
// For each outcome: its colour, its place in the list, and its words in the summary.
const STATES = {
  failed: ["bad", 0, "failed"],
  skipped: ["caution", 1, "skipped"],
  replaced: ["caution", 2, "replaced"],
  added: ["good", 3, "added"],
  unchanged: ["", 4, "already there"],
};
const NO_ANSWER = "The page got no answer. Load the page afresh, and add the file again.";

const byId = (id) => document.getElementById(id);
const adder = byId("adder");
let work = Promise.resolve();
let batches = 0;

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// As `printable` in Python: a name must not reorder or break the line that shows it.
function printable(text) {
  return text.replace(/[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, (character) => {
    const code = character.charCodeAt(0).toString(16).padStart(2, "0");
    const named = { "\t": "t", "\n": "n", "\r": "r" }[character];
    return `\\${named ?? (code.length > 2 ? "u" : "x") + code}`;
  });
}

const failure = (notice, label = "Not added") => ({ state: "failed", label, notices: [notice] });

class Batch {
  constructor(items, folder, options) {
    this.options = options;
    this.items = items;
    this.prefix = folder ? `${folder}/` : "";
    this.counts = {};
    this.done = 0;
    this.stopped = false;
  }

  async run() {
    byId("uploads").hidden = byId("progress").hidden = false;
    // Each file counts for a little more than its bytes, which storing it takes.
    const max = this.items.reduce((sum, { file }) => sum + 2 * (file?.size ?? 0) + 1e5, 0);
    Object.assign(byId("progress"), { max: max || 1, value: 0 });
    this.summarise();
    const reasons = await this.plan();
    const running = new Map();
    for (const [index, item] of this.items.entries()) {
      const bytes = () => [...running.values()].reduce((sum, size) => sum + size, item.file?.size ?? 0);
      while (running.size >= AT_ONCE || (running.size && bytes() > BYTES_AT_ONCE)) {
        await Promise.race(running.keys());
      }
      const task = this.add(item, reasons?.[index], !reasons).then(() => running.delete(task));
      running.set(task, item.file?.size ?? 0);
    }
    await Promise.all(running.keys());
    await refreshListing();
    byId("progress").hidden = true;
    this.summarise("Done");
  }

  async plan() {
    const body = JSON.stringify(this.items.map(({ path, file }) => [path, file?.size ?? 0]));
    const headers = { "Content-Type": "application/json" };
    const response = await fetch(adder.dataset.plan, { method: "POST", headers, body }).catch(() => null);
    return response?.ok ? response.json().catch(() => null) : null;
  }

  async add({ path, file }, whySkipped, unanswered) {
    const name = (this.prefix + path).toWellFormed();
    const row = element("li", "");
    const tag = element("span", "Sending", "tag");
    row.append(element("bdi", printable(name)), tag);
    byId("outcomes").append(row);
    let sent = 0;
    const onProgress = (bytes) => {
      byId("progress").value += bytes - sent;
      sent = bytes;
      if (bytes >= file.size) tag.textContent = "Reading";
    };
    let result;
    if (unanswered) result = failure(NO_ANSWER);
    else if (whySkipped) result = { state: "skipped", label: "Skipped", notices: [whySkipped] };
    else if (!file) result = failure("The browser could not read it.");
    else if (this.stopped) result = failure("It was not tried, since a service is out of reach.");
    else result = await send(name, file, this.options, onProgress);
    this.stopped ||= result.stop;

    const [colour, order] = STATES[result.state];
    Object.assign(tag, { textContent: result.label, className: `tag ${colour}` });
    row.append(...result.notices.map((notice) => element("p", notice.replaceAll("`", ""))));
    row.style.order = result.notices.length ? Math.min(order, 2) : order;
    byId("progress").value += 2 * (file?.size ?? 0) + 1e5 - sent;
    this.counts[result.state] = (this.counts[result.state] ?? 0) + 1;
    this.done += 1;
    this.summarise();
  }

  summarise(lead = `${this.done} of ${this.items.length} files`) {
    const counts = Object.entries(STATES)
      .filter(([state]) => this.counts[state])
      .map(([state, [, , words]]) => `${this.counts[state]} ${words}`)
      .reverse();
    const none = this.items.length ? "" : ": there were no files";
    byId("summary").textContent = lead + (counts.length ? `: ${counts.join(", ")}` : none);
  }
}

function send(name, file, options, onProgress) {
  return new Promise((resolve) => {
    const request = new XMLHttpRequest(); // `fetch` tells nothing of an upload's progress.
    request.open("POST", adder.dataset.add);
    request.responseType = "json";
    request.setRequestHeader("Content-Type", "application/octet-stream");
    request.setRequestHeader("P3-Name", encodeURIComponent(name));
    request.setRequestHeader("P3-Modified", Math.round(file.lastModified));
    request.setRequestHeader("P3-Options", options.join(" "));
    request.upload.onprogress = (event) => onProgress(event.loaded);
    request.onloadend = () => resolve(request.response ?? failure(NO_ANSWER, "Not confirmed"));
    request.send(file);
  });
}

async function refreshListing() {
  if (!byId("listing")) return;
  const request = new XMLHttpRequest();
  request.open("GET", location.href);
  request.responseType = "document";
  await new Promise((resolve) => {
    request.onloadend = resolve;
    request.send();
  });
  const fresh = request.response?.getElementById("listing");
  if (fresh) byId("listing").replaceWith(fresh);
}

// `found` may be a promise, since walking a dropped folder takes time.
function enqueue(found) {
  const folder = document.querySelector("[name=into]").value.trim().replace(/^\/+|\/+$/g, "");
  const options = [...adder.querySelectorAll("[name=option]:checked")].map((box) => box.value);
  if (!batches) byId("outcomes").replaceChildren();
  batches += 1;
  work = work
    .then(async () => new Batch(await found, folder, options).run())
    .catch(() => (byId("summary").textContent = "Adding stopped early. Add the files again."))
    .finally(() => (batches -= 1));
}

async function walk(entry) {
  const path = entry.fullPath.slice(1);
  try {
    if (entry.isFile) return [{ path, file: await new Promise(entry.file.bind(entry)) }];
    const reader = entry.createReader();
    const found = [];
    // A folder is read in portions, until one is empty.
    for (let some; (some = await new Promise(reader.readEntries.bind(reader))).length; ) {
      for (const child of some) found.push(await walk(child));
    }
    return found.flat();
  } catch {
    return [{ path, file: null }];
  }
}

for (const button of adder.querySelectorAll("[data-opens]")) {
  const input = byId(button.dataset.opens);
  button.addEventListener("click", () => input.click());
  input.addEventListener("change", () => {
    enqueue([...input.files].map((file) => ({ path: file.webkitRelativePath || file.name, file })));
    input.value = "";
  });
}

addEventListener("dragover", (event) => {
  adder.classList.toggle("dragging", event.dataTransfer.types.includes("Files"));
});
addEventListener("dragleave", () => adder.classList.remove("dragging"));
addEventListener("drop", (event) => {
  adder.classList.remove("dragging");
  const dropped = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const found = dropped.map((item) => {
    const entry = item.webkitGetAsEntry();
    return entry ? walk(entry) : { path: item.getAsFile().name, file: item.getAsFile() };
  });
  if (found.length) enqueue(Promise.all(found).then((lists) => lists.flat()));
});
addEventListener("beforeunload", (event) => batches && event.preventDefault());
