// What each button does, by its data-action.
function toast(text) {
  const target = document.querySelector("dialog[open] .dialog-status") ?? byId("toast");
  target.textContent = text;
  setTimeout(() => (target.textContent = ""), 2500 + 40 * text.length);
}
afterwards.export = ({ failure }) => failure && toast(failure);

const ACTIONS = {
  set: (texts) => update(JSON.parse(texts)),
  /** Opens a tab, and scrolls to it once it has its size. */
  reveal(tab) {
    if (tab) update({ tab });
    if (gates.controls.isBusy) setTimeout(ACTIONS.reveal, 30);
    else byId("part-details").scrollIntoView({ block: "nearest" });
  },
  theme() {
    update({ theme: root.dataset.theme === "dark" ? "light" : "dark" });
    stored("localStorage", "msdash-theme", root.dataset.theme);
  },
  /** A pin is the server's spelling of the setting, so a verdict under way is waited for. */
  pin: () =>
    gates.verdict.isBusy ? setTimeout(ACTIONS.pin, 30) : update(gates.verdict.reply.pinned),
  open: (id) => (byId(id).showModal(), follow(`#${id} [data-panel]`)),
  close: () => document.querySelector("dialog[open]").close(),
  async copy(id) {
    // The clipboard API is missing on plain HTTP, which is what a classroom server often has.
    getSelection().selectAllChildren(byId(id));
    await (navigator.clipboard?.writeText(byId(id).textContent) ?? document.execCommand("copy"));
    toast("Copied.");
  },
  export: (file, dialect = byId("select-dialect")?.value) =>
    askOnce("export", { argument: { file, dialect }, carry: gates.curve?.reply.carry }),
  skip: () => byId("main").focus(),
  zoom: (factor) => zoom(Number(factor)),
  play,
};

on("click", (event) => {
  const { action, value } = event.target.closest("[data-action]")?.dataset ?? {};
  if (action) event.preventDefault();
  ACTIONS[action]?.(value);
});
