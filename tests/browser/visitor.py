"""One person at the page."""

import re
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from tests.harness import wait_until

LAPTOP, PROJECTOR, PHONE = (
    {"width": w, "height": h} for w, h in ((1366, 768), (1280, 720), (390, 844))
)
_LOST = "net::ERR_|status of 50[23]|Callback (failed|error)|Failed to fetch|JSON"
#: Runs a program with the exports of the page's modules that the tests look into.
_WITH_SCRIPT = """async (argument) => {
  const main = document.querySelector("script[type=module]")?.src;
  if (!main) return false;
  const names = ["dom", "dash", "gate", "settings", "controls"];
  const modules = await Promise.all(names.map((x) => import(new URL(`script/${x}.js`, main))));
  const { all, byId, propsOf, setProps, gateOf, settings, addressTimer, editedBoxes } =
    Object.assign({}, ...modules);
  const result = (PROGRAM);
  return typeof result === "function" ? result(argument) : result;
}"""
_IS_SETTLED = """async () => {
  // More turns than Dash takes from an event to its clientside callback, however slow they are.
  for (let k = 0; k < 12; k++) await new Promise((done) => setTimeout(done));
  const stale = all("[data-stale]").filter((part) => !part.closest("[hidden], dialog:not([open])"));
  const isDrawn = (box) => !box.checkVisibility({ visibilityProperty: true })
    || box.querySelector(".trace, .hm");
  if (!document.title.includes("·") || all("[data-scale]:not(:has([aria-valuetext]))").length)
    return false;
  if (byId("verdict")?.dataset.state === "error")
    return !gateOf("verdict").isBusy && !gateOf("controls").isBusy;
  return !stale.length && all("[data-figure]").every(isDrawn) && !addressTimer.isRunning;
}"""


class Visitor:
    def __init__(self, page, root):
        self.page, self.root, self.host = page, root, urlsplit(root).netloc
        self.errors, self.hosts = [], set()
        self._listeners = {
            "console": lambda m: m.type == "error" and self.errors.append(f"{m} {m.location}"),
            "pageerror": lambda error: self.errors.append(str(error)),
            "request": lambda r: (
                r.url.startswith("http") and self.hosts.add(urlsplit(r.url).netloc)
            ),
        }
        for event, listener in self._listeners.items():
            page.on(event, listener)

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def script(self, program, argument=None):
        return self.page.evaluate(_WITH_SCRIPT.replace("PROGRAM", program), argument)

    def open(self, path):
        self.page.goto(self.root + path.removeprefix(self.root))
        return self.settled()

    def settled(self):
        wait_until(lambda: self.script(_IS_SETTLED), what="the panels")
        return self

    def sampled(self):
        expect(self["#progress"]).to_have_attribute("data-state", "done")
        return self

    def type(self, name, text):
        self[f"#input-{name}"].fill(text)
        self[f"#input-{name}"].press("Enter")
        wait_until(lambda: not self.script("id => editedBoxes.has(id)", f"input-{name}"))
        return self.settled()

    def choose(self, name, value):
        self[f"#select-{name}"].select_option(value)
        return self.settled()

    def click(self, selector):
        self[selector].click()
        return self.settled()

    def download(self, selector):
        with self.page.expect_download() as started:
            self[selector].click()
        return started.value.path().read_bytes()

    @property
    def state(self):
        return self["#verdict"].get_attribute("data-state")

    @property
    def rho(self):
        return float(self["#rho"].get_attribute("data-value"))

    @property
    def query(self):
        return parse_qs(urlsplit(self.page.evaluate("location.href")).query)

    def traces(self, plot):
        """The drawn values by trace name, once Plotly has taken the latest figure."""
        program = """async (id) => {
          for (let k = 0; k < 3; k++) await new Promise(requestAnimationFrame);
          const { data } = document.querySelector(`#${id} .js-plotly-plot`);
          return Object.fromEntries(data.map((trace) => [trace.name, [trace.x, trace.y]]));
        }"""
        return self.page.evaluate(program, plot)

    def forgive_lost_requests(self):
        self.errors[:] = [text for text in self.errors if not re.search(_LOST, text)]

    def stop_listening(self):
        for event, listener in self._listeners.items():
            self.page.remove_listener(event, listener)
