// Conveniences only: every step also works without this script.
"use strict";
document.documentElement.classList.add("scripted");

const error = document.getElementById("error");
const kept = document.querySelector("form[data-keep]");
const draftKey = `draft ${location.pathname}`;

function showError(text) {
  error.textContent = text;
  error.hidden = false;
  error.focus();
}

// What is typed but not yet sent outlives a reload, and goes along to the next step.
function draft() {
  return JSON.parse(sessionStorage.getItem(draftKey) ?? "{}");
}
// A browser that goes back brings back what was sent, so the form starts again from the page's own.
function restore() {
  kept.reset();
  for (const [name, value] of Object.entries(draft())) {
    const field = kept.elements.namedItem(name);
    if (field?.type === "checkbox") field.checked = value;
    else if (field) field.value = value;
    if (field instanceof Element) field.closest("details")?.setAttribute("open", "");
  }
  for (const button of kept.querySelectorAll("button[name=next][hidden]")) button.remove();
}
if (kept) {
  restore();
  addEventListener("pageshow", ({ persisted }) => persisted && restore());
  kept.addEventListener("input", ({ target }) => {
    if (!target.name || target.type === "file") return;
    const value = target.type === "checkbox" ? target.checked : target.value;
    sessionStorage.setItem(draftKey, JSON.stringify({ ...draft(), [target.name]: value }));
  });
  for (const link of document.querySelectorAll("a[data-step], a.save")) {
    link.addEventListener("click", (event) => {
      const unsent = Object.keys(draft()).length || "refused" in kept.dataset;
      if (!unsent || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      const button = Object.assign(document.createElement("button"), { name: "next", hidden: true });
      button.value = link.dataset.step ?? "";
      if (!link.dataset.step && kept.checkValidity()) sessionStorage.setItem("save", "1");
      kept.requestSubmit(kept.appendChild(button));
    });
  }
}

// After a change, the page comes back with the same field in focus and at the same place.
document.addEventListener("submit", (event) => {
  if (event.submitter && "stay" in event.submitter.dataset) return;
  const limit = Number(document.body.dataset.limit);
  const filled = [...event.target.querySelectorAll("input[type=file]")].filter(({ files }) => files.length);
  const large = filled.find(({ files }) => files[0].size > limit);
  if (large || filled.length > 1) {
    event.preventDefault();
    if (large) showError(`${large.files[0].name}: larger than the limit of ${limit / 2 ** 20} MB. Split or trim it.`);
    else showError("Send one file at a time. Neither was read.");
    for (const field of filled) field.value = "";
    sessionStorage.removeItem("save");
    return;
  }
  const { id, name } = document.activeElement;
  if (kept?.dataset.keep !== "always") sessionStorage.removeItem(draftKey);
  sessionStorage.setItem("place", JSON.stringify({ title: document.title, id, name, y: scrollY }));
  document.body.classList.add("busy");
});
addEventListener("pageshow", () => document.body.classList.remove("busy"));

const waiting = document.getElementById("waiting");
const place = JSON.parse(sessionStorage.getItem("place") ?? "null");
if (!waiting) sessionStorage.removeItem("place");
const notice = document.getElementById("notice");
if (!error.hidden) error.focus();
else if (notice) notice.focus();
else if (place?.title === document.title) {
  const field = document.getElementById(place.id) ?? document.getElementsByName(place.name)[0];
  field?.focus({ preventScroll: true });
  if (!document.querySelector(".plan-step")) scrollTo(0, place.y);
}
if (sessionStorage.getItem("save")) {
  sessionStorage.removeItem("save");
  if (error.hidden) document.querySelector("a.save").click();
}

// A choice by pointer is sent at once. Arrow keys pass through many values, so they wait for Enter.
let byKeyboard = false;
addEventListener("keydown", () => (byKeyboard = true), true);
addEventListener("pointerdown", () => (byKeyboard = false), true);
for (const field of document.querySelectorAll("[data-send]")) {
  field.addEventListener("change", () => {
    if (field.type === "file" ? field.files.length : !byKeyboard) field.form.requestSubmit();
  });
}

const slider = document.getElementById("slider");
slider?.addEventListener("input", () => {
  const budget = document.getElementById("budget");
  budget.value = slider.value;
  budget.dispatchEvent(new Event("input", { bubbles: true }));
});

// A dropped file goes to the field under the pointer. Elsewhere, it goes to the step's main field or its only one.
function pickerAt(target) {
  const shown = [...document.querySelectorAll("input[type=file]")].filter((field) => !field.closest("details:not([open])"));
  const zone = target.closest?.(".upload, .drop") ?? document.querySelector(".drop");
  const candidates = shown.length ? shown : document.querySelectorAll("input[type=file]");
  return zone?.querySelector("input[type=file]") ?? (candidates.length === 1 ? candidates[0] : null);
}
function markPicker(picker) {
  document.querySelector(".dragging")?.classList.remove("dragging");
  picker?.closest(".upload, .drop")?.classList.add("dragging");
}
addEventListener("dragover", (event) => {
  event.preventDefault();
  markPicker(pickerAt(event.target));
});
addEventListener("dragleave", () => markPicker(null));
addEventListener("drop", (event) => {
  event.preventDefault();
  markPicker(null);
  const [picker, { files }] = [pickerAt(event.target), event.dataTransfer];
  if (!files.length || !document.querySelector("input[type=file]")) return;
  if (files.length > 1) return showError("Drop one file at a time.");
  if (!picker) return showError("This step takes more than one kind of file. Drop it on the field that it is for.");
  picker.files = files;
  picker.form.requestSubmit();
});

async function follow() {
  try {
    const { done, stage: phase, share } = await (await fetch(waiting.dataset.progress)).json();
    if (document.body.classList.contains("busy")) return;
    if (done) return location.reload();
    const [words, bar] = [document.getElementById("phase"), waiting.querySelector("progress")];
    if (words.textContent !== phase) words.textContent = phase;
    if (share === null) bar.removeAttribute("value");
    else bar.value = share;
    follow();
  } catch {
    if (!document.body.classList.contains("busy")) showError("The program has stopped. Start it again with jaxsim serve.");
  }
}
if (waiting) follow();
