// The matrix boxes. The matrices live in this tab alone, and go with each request.
import { stored } from "./appearance.js";
import { all, build, byId, fill, setProps } from "./dom.js";
import { ask } from "./server.js";
import { state, update } from "./state.js";

const NAMES = ["A", "G", "F", "M", "x0"];
const TYPING_PAUSE = 700;
let examples, picker, typingTimer;

function showBoxes() {
  for (const name of NAMES) setProps(`matrix-${name}`, { value: state.system[name] ?? "" });
  if (state.system.F || state.system.M) byId("more-matrices").open = true;
  showExample();
}

function showExample() {
  byId("select-example").value = state.query.example ?? "";
  fill("example-about", [examples[state.query.example]?.about ?? ""]);
}

function useOwn(texts) {
  const system = { ...state.system, ...texts };
  stored("sessionStorage", "msdash-system", JSON.stringify(system));
  fill("upload-message", []);
  update({ example: "" }, { system });
}

const remembered = () => JSON.parse(stored("sessionStorage", "msdash-system"));

function commitTyping() {
  clearTimeout(typingTimer);
  const typed = NAMES.map((name) => [name, byId(`matrix-${name}`).value]);
  if (typed.every(([name, text]) => text === (state.system[name] ?? ""))) return;
  useOwn(Object.fromEntries(typed));
  showExample();
}

function encoded(file) {
  return new Promise((resolve) => {
    const reader = new FileReader();
    reader.onloadend = () => resolve({ name: file.name, data: reader.result?.split(",")[1] ?? "" });
    reader.readAsDataURL(file);
  });
}

async function readFiles(files, target) {
  const limit = Number(byId("main").dataset.uploadLimit);
  const tooLarge = { error: { message: `The upload exceeds the limit of ${limit / 2 ** 20} MB.` } };
  fill("upload-message", ["Reading…"]);
  const { data, error } =
    files.reduce((total, file) => total + file.size, 0) > limit
      ? tooLarge
      : await ask("upload", JSON.stringify({ files: await Promise.all(files.map(encoded)), target }));
  if (error) {
    fill("upload-message", []);
    return fill("message", [`${error.message} The matrices are as they were.`]);
  }
  useOwn(data.texts);
  showBoxes();
  fill("upload-message", [`Read ${files.map((file) => file.name).join(", ")}.`]);
}

export function chooseFiles(target) {
  picker.dataset.target = target ?? "";
  picker.click();
}

function firstSystem() {
  const linked = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  if (NAMES.some((name) => name in linked)) return linked;
  const own = "stored" in linked && remembered();
  if (own) return own;
  if ("stored" in linked) return { A: "" }; // From another tab: no example may stand in for it.
  if (!Object.hasOwn(examples, state.query.example)) state.query.example = Object.keys(examples)[0];
  return examples[state.query.example].texts;
}

export function startSystem(main) {
  if (!main.dataset.examples) return;
  examples = JSON.parse(main.dataset.examples);
  state.system = firstSystem();
  if (state.system !== examples[state.query.example]?.texts) delete state.query.example;
  showBoxes();
  picker = document.body.appendChild(build(["input", { type: "file", multiple: "", hidden: "", id: "files" }]));
  picker.addEventListener("change", async () => {
    await readFiles([...picker.files], picker.dataset.target);
    picker.value = picker.dataset.target = "";
  });
  byId("select-example").addEventListener("change", ({ target: { value } }) => {
    update({ example: value }, { system: examples[value]?.texts ?? remembered() ?? state.system });
    showBoxes();
  });
  for (const area of all(".matrix textarea")) {
    area.setAttribute("aria-describedby", `help-${area.id}`);
    area.addEventListener("blur", commitTyping);
    area.addEventListener("input", () => {
      clearTimeout(typingTimer);
      typingTimer = setTimeout(commitTyping, TYPING_PAUSE);
    });
  }
  window.addEventListener("hashchange", () => location.hash.includes("A=") && location.reload());
  document.addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    readFiles([...event.dataTransfer.files], event.target.closest("[data-matrix]")?.dataset.matrix);
  });
}
