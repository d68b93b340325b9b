// A user's matrices. They live in this tab alone, and go with each request.
const MATRICES = ["A", "G", "F", "M", "x0"];
/** By key, for the Back button, since the address cannot hold large ones. */
const visited = {};
const remembered = () => JSON.parse(stored("sessionStorage", "msdash-system") ?? "null");
let typing;

function kept(texts) {
  const system = { ...texts, key: Math.random() };
  stored("sessionStorage", "msdash-system", JSON.stringify(system));
  return (visited[system.key] = system);
}

function systemFor({ query, isTyped }) {
  const example = byId("setup") && { example: query.example ?? "" };
  return isTyped ? null : state.system ? { ...state.system, files: null } : example;
}

function loadSystem() {
  const linked = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const usual = state.query.example ? null : remembered();
  // A stored system from another tab is missing here, and no example may stand in for it.
  const own = "stored" in linked ? (visited[history.state] ?? remembered() ?? { A: "" }) : usual;
  state.system = MATRICES.some((name) => name in linked) ? kept(linked) : own;
  state.query.example = state.system ? "" : state.query.example || byId("select-example")[0].value;
  writeAddress();
}

function commitTyping() {
  if (!typing) return;
  typing = clearTimeout(typing);
  typed = kept(Object.fromEntries(MATRICES.map((k) => [k, byId(`matrix-${k}`).value])));
  update({ example: "" }, { system: typed });
}

on("focusout", commitTyping);
on("input", ({ target }) => {
  if (target.matches("textarea")) typing = clearTimeout(typing) ?? setTimeout(commitTyping, 700);
});

on("change", (event) => {
  const { name, value, files } = event.target;
  if (name === "example" && (value || remembered()))
    update({ example: value }, { system: value ? null : remembered() });
  const { limit, refusal } = byId("setup")?.dataset ?? {};
  if (!files || [...files].reduce((total, file) => total + file.size, 0) <= limit) return;
  event.stopPropagation(); // Before they are read.
  afterwards.upload({ fault: refusal });
});

callbacks.upload = (contents, names) => {
  if (!contents) return;
  const files = names.map((name, k) => [name, contents[k]]);
  askOnce("upload", { argument: { files, target: triggered() } });
  setProps(`files-${triggered()}`, { contents: null });
};

afterwards.upload = ({ system, fault }, gate) => {
  const files = system?.digest && gate.once.argument.files;
  if (system) update({ example: "" }, { system: kept({ ...system, files }) });
  else update({}, { fault });
};

// Files that are dropped anywhere go to the nearest of Dash's upload components.
on("dragover", (event) => byId("setup") && event.preventDefault());
on("drop", (event) => {
  const input = (event.target.closest(".matrix") ?? byId("files-system"))?.querySelector("input");
  if (!input || !event.dataTransfer.files.length) return;
  event.preventDefault();
  input.files = event.dataTransfer.files;
  input.dispatchEvent(new Event("change", { bubbles: true }));
});
