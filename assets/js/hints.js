// Shows an explanation beside its question mark, always within the window.
let shown = null;

function hide() {
  shown?.classList.remove("shown");
  shown = null;
}

function show({ target }) {
  const mark = target.closest?.(".hint")?.firstElementChild;
  if (!mark) return hide();
  if (shown !== mark.nextElementSibling) hide();
  shown = mark.nextElementSibling;
  shown.classList.add("shown");
  const place = mark.getBoundingClientRect();
  const fitsBelow = place.bottom + shown.offsetHeight < innerHeight;
  shown.style.left = `${Math.max(8, Math.min(place.left - 40, innerWidth - shown.offsetWidth - 8))}px`;
  shown.style.top = `${fitsBelow ? place.bottom : place.top - shown.offsetHeight}px`;
}

export function startHints() {
  for (const type of ["pointerover", "focusin", "click"]) document.addEventListener(type, show);
  document.addEventListener("keydown", (event) => event.key === "Escape" && hide());
  document.addEventListener("scroll", () => shown && show({ target: shown }), true);
}
