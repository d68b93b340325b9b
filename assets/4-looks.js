// The theme and the size of the type, which the server needs for the plots too.
const [prefersDark, root] = [matchMedia("(prefers-color-scheme: dark)"), document.documentElement];
let looks;

function applyLooks(query = state.query) {
  const chosen = query.theme?.toLowerCase() ?? stored("localStorage", "msdash-theme");
  const theme = /^(light|dark)$/.test(chosen) ? chosen : prefersDark.matches ? "dark" : "light";
  if (root.dataset.theme !== theme) root.dataset.theme = theme;
  for (const key of ["present", "embed"]) root.toggleAttribute(`data-${key}`, query[key] === "1");
  looks = { theme, scale: parseFloat(getComputedStyle(root).fontSize) / 14 };
}

applyLooks(queryOf(location.search));
prefersDark.onchange = onresize = () => document.title.includes("·") && refresh();

// A link to another page keeps the looks, and one to the explorer a lesson's whole setting.
on("click", ({ target }) => {
  const [link, { theme, present }] = [target.closest("a[href^='/']"), state.query];
  const to = link?.id === "to-explorer" ? settings() : { ...queryOf(link?.search), theme, present };
  if (link) link.setAttribute("href", address(to, link.pathname).split("#")[0]);
});
