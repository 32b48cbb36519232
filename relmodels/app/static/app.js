// Every page works without this script. It follows long work, plays what-ifs as the controls move, and takes a drop.
"use strict";

const byId = (id) => document.getElementById(id);
const followed = new WeakSet();

async function answerOf(address) {
  try {
    const reply = await fetch(address);
    byId("lost").hidden = true;
    return reply;
  } catch (error) {
    byId("lost").hidden = false;
    throw error;
  }
}

async function pageAt(address) {
  return new DOMParser().parseFromString(await (await answerOf(address)).text(), "text/html");
}

function takeParts(page, ids) {
  const focused = document.activeElement;
  const parts = ids.filter((id) => byId(id) && page.getElementById(id));
  if (!parts.length) return location.reload();
  for (const id of parts) byId(id).replaceChildren(...page.getElementById(id).childNodes);
  if (!focused.isConnected) byId(parts[0]).querySelector("a, button, input:not([type=hidden])")?.focus({ preventScroll: true });
  prepare();
}

async function follow(progress) {
  while (progress.isConnected) {
    const state = await (await answerOf(progress.dataset.work)).json();
    if (state.ended) break;
    progress.querySelector("[role=status]").textContent = state.step;
  }
  if (!progress.isConnected) return;
  const parts = progress.dataset.parts.split(" ");
  if (parts[0] === "download") {
    progress.hidden = true;
    byId("downloaded").hidden = false;
  }
  if (parts[0] === "download" || parts[0] === "page") return location.reload();
  if (parts[0] === "outcomes") return play();
  const page = await pageAt(location.href);
  takeParts(page, page.getElementById("fault") ? ["main"] : parts);
}

// One request is under way at a time, and the next takes the controls as they stand by then.
function oneAtATime(task) {
  let isBusy = false;
  let isStale = false;
  return async () => {
    isStale = true;
    if (isBusy) return;
    isBusy = true;
    try {
      while (isStale) {
        isStale = false;
        await task();
      }
    } finally {
      isBusy = false;
    }
  };
}

const play = oneAtATime(async () => {
  const form = byId("controls");
  const fields = new URLSearchParams(new FormData(form));
  fields.delete("what_if", byId("another").value);
  byId("outcomes").setAttribute("aria-busy", "true");
  const page = await pageAt(`${form.dataset.parts}?${fields}`);
  const here = page.getElementById("here");
  if (here) history.replaceState(null, "", here.getAttribute("href"));
  takeParts(page, here ? ["outcomes", "exports", "carried"] : []);
  byId("outcomes").removeAttribute("aria-busy");
  const last = [...document.querySelectorAll(".scenarios li")].pop();
  byId("said").textContent = last?.querySelector(".chance, .fault")?.textContent ?? "";
  for (const link of document.querySelectorAll("#tabs a[href*='/s/']")) link.search = location.search;
});

const preview = oneAtATime(async () => {
  const address = new URL(byId("builder").dataset.count, location.href);
  for (const [name, value] of new FormData(byId("question"))) {
    if (name === "form" || name === "limit" || name.startsWith("pick:")) address.searchParams.append(name, value);
  }
  const found = await (await answerOf(address)).json();
  const count = found.count === null ? "" : `: ${found.count.toLocaleString("en")} open today`;
  byId("preview").textContent = found.error || found.words + count;
});

function send(files) {
  const form = byId("drop");
  if (files[0]?.size > Number(form.dataset.most)) {
    byId("fault").textContent = form.dataset.tooLarge;
    byId("file").value = "";
  } else if (files.length) {
    form.requestSubmit();
  }
}

function prepare() {
  for (const button of document.querySelectorAll("[data-tick]")) button.hidden = false;
  for (const button of document.querySelectorAll("[data-copy]")) button.hidden = !navigator.clipboard;
  for (const progress of document.querySelectorAll("[data-work]")) {
    if (!followed.has(progress)) follow(progress);
    followed.add(progress);
  }
}

document.addEventListener("input", ({ target }) => {
  if (target.closest("#builder")) preview();
  if (!target.closest("#controls") || target.name === "what_if") return;
  if (target.type === "range") {
    const output = document.querySelector(`output[for=${target.id}]`);
    output.textContent = `${target.value < 0 ? "" : "+"}${target.value}${output.dataset.unit}`;
  }
  play();
});

document.addEventListener("click", async ({ target }) => {
  if (target.dataset.tick) {
    for (const box of document.querySelectorAll("[name=defer][type=checkbox]")) box.checked = target.dataset.tick === "all";
    play();
  }
  if ("copy" in target.dataset) {
    await navigator.clipboard.writeText(target.previousElementSibling.textContent);
    target.textContent = "Copied";
  }
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("#builder input")) {
    event.preventDefault();
    document.querySelector("[name=add]").click();
  }
  if (event.key === "Escape") document.querySelector(".popup[open]")?.removeAttribute("open");
});

if (byId("drop")) {
  byId("file").addEventListener("change", ({ target }) => send(target.files));
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    byId("drop").classList.add("over");
  });
  document.addEventListener("dragleave", () => byId("drop").classList.remove("over"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    byId("drop").classList.remove("over");
    byId("file").files = event.dataTransfer.files;
    send(event.dataTransfer.files);
  });
}

prepare();
