// From the controls to the settings. The way back is a callback: msdash/web/panels/settings.py.
const rounded = (value, digits = 3) => String(Number(value.toPrecision(digits)));
/** What a control has just said itself, and must not be set to by a reply that comes late. */
let [echoes, edited, typed] = [{}, new Set()];

function dropEchoes(request) {
  for (const name in echoes)
    if (request.query[name] === echoes[name].text) request.query[name] = null;
    else echoes[name] = { text: null };
  request.isTyped = state.system === typed;
}

const showText = (name, id = `input-${name}`) =>
  edited.has(id) || setProps(id, { value: settings()[name] ?? byId(`part-${name}`).dataset.usual });

callbacks.slide = (position) => {
  const [name, { n, props }] = [triggered(), propsOf("reply-controls").data ?? {}];
  if (n !== echoes[name]?.n && position === props?.[`slider-${name}`]?.value) return;
  const text = rounded(byId(`part-${name}`).dataset.scale === "log" ? 10 ** position : position);
  echoes[name] = { text, n, slider: { value: position } };
  update({ [name]: text }, { isDragged: true });
  // Dash is told of the box's text later, so that the verdict goes first.
  byId(`input-${name}`).value = text;
  setTimeout(showText, 600, name);
  nameSliders();
};

on("input", ({ target }) => edited.add(target.id));
callbacks.commit = () => {
  const box = byId(`input-${triggered()}`);
  if (edited.delete(box.id)) update({ [triggered()]: box.value.trim() });
};

on("change", ({ target: { name, value, selectedOptions } }) => {
  if (!selectedOptions || ["dialect", "example"].includes(name)) return;
  const { theme, present, embed, hide } = state.query;
  const preset = { ...queryOf(value), ...selectedOptions[0].dataset, theme, present, embed, hide };
  const other = { x: "y", y: "x" }[name];
  const swap = byId(`select-${other}`)?.value === value && gates.controls.reply.choices[name];
  if (name === "preset") value && update({}, { query: preset });
  else update({ [name]: value, ...(swap && { [other]: swap }) });
});

/** After a reply that missed a drag or its undoing. Dash's slider drops a change made at once. */
const mend = (name, id = `slider-${name}`) =>
  setProps(id, echoes[name].slider ?? gates.controls.reply.props?.[id] ?? {}) ?? showText(name);
afterwards.controls = ({ choices = {}, props = {} }) => {
  for (const name in echoes) if (props[`input-${name}`]) setTimeout(mend, 100, name);
  for (const select of all("select")) select.value = choices[select.name] ?? select.value;
  setTimeout(() => (refresh(), nameSliders())); // A tab may have opened.
};

/** Dash loads its sliders late, and gives their thumbs no name. */
function nameSliders() {
  if (all("[data-scale]:not(:has([role=slider]))").length) return setTimeout(nameSliders, 20);
  for (const thumb of all("[role=slider]")) {
    const { part, label, usual } = thumb.closest("[data-label]").dataset;
    thumb.setAttribute("aria-label", label);
    if (part) thumb.setAttribute("aria-valuetext", settings()[part] ?? usual);
  }
}

function markFaulty(name) {
  for (const field of all(".control input, .matrix textarea"))
    field.setAttribute("aria-invalid", field.id.split("-")[1] === name?.replace(/^G\d+/, "G"));
  for (const details of all("details:has([aria-invalid=true])")) details.open = true;
}

on("keydown", (event) => {
  const [tabs, at] = [all("[role=tab]"), all("[role=tab]").indexOf(event.target)];
  const next = { ArrowRight: at + 1, ArrowLeft: at - 1, Home: 0, End: -1 }[event.key];
  if (event.key === "Escape" && event.target.matches(".hint")) event.target.blur();
  if (at < 0 || next === undefined) return;
  event.preventDefault();
  for (const act of ["focus", "click"]) tabs.at(next % tabs.length)[act]();
});
