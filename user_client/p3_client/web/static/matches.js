// Steps through a document's matches. One in another part of a long document loads that part.
"use strict";

const stepper = document.getElementById("stepper");

if (stepper) {
  const total = Number(stepper.dataset.total);
  let current = Number(stepper.dataset.match);

  const show = (match) => {
    const marks = document.querySelectorAll(`mark[data-match="${match}"]`);
    if (!marks.length) return location.replace(`?match=${match}`);
    current = match;
    for (const mark of document.querySelectorAll(".current")) mark.classList.remove("current");
    for (const mark of marks) mark.classList.add("current");
    const { top, bottom } = marks[0].getBoundingClientRect();
    if (top < 2 * stepper.offsetHeight || bottom > innerHeight - stepper.offsetHeight) {
      marks[0].scrollIntoView({ block: "center" });
    }
    const position = `Match ${match.toLocaleString("en")} of ${total.toLocaleString("en")}`;
    document.getElementById("position").textContent = position;
  };
  const step = (by) => {
    if (current) show(((current - 1 + by + total) % total) + 1);
    else show(Number(document.querySelector("mark")?.dataset.match ?? 1));
  };

  document.getElementById("next").addEventListener("click", () => step(1));
  document.getElementById("previous").addEventListener("click", () => step(-1));
  addEventListener("keydown", (event) => {
    if (isShortcut(event, "n")) step(1);
    if (isShortcut(event, "p")) step(-1);
  });
  if (current) show(current);
}
