from itertools import pairwise

import pytest
from playwright.sync_api import expect

import msdash
from msdash.models.catalogue import AXES
from tests.browser.visitor import PHONE
from tests.dense import Dense
from tests.harness import wait_until


def test_forward_euler_flips_between_two_typed_steps(visit):
    user = visit().choose("space", "fem").choose("scheme", "forward-euler")
    for dt, state in (("0.00066", "stable"), ("0.00067", "unstable")):
        assert user.type("dt", dt).state == state
        assert user.rho == pytest.approx(
            Dense(space="fem", scheme="forward-euler", dt=float(dt)).rho(), rel=1e-9
        )
        expect(user["#input-dt"]).to_have_value(dt)
    assert "mode 15" in user["#why"].inner_text()
    expect(user["#limits"]).to_contain_text("Δt < 0.00066997")


def test_each_slider_changes_the_results_while_it_is_dragged(visit):
    user = visit("/?space=fem&paths=0")
    mouse, entry = user.page.mouse, user.page.evaluate("navigation.currentEntry.index")

    def results():
        return (
            user.rho,
            user["#eigenvalue-table"].inner_text(),
            user.traces("region-plot"),
            user.traces("curve-plot"),
        )

    for name in AXES:
        before, thumb = results(), user[f"#slider-{name} [role=slider]"].bounding_box()
        mouse.move(x := thumb["x"] + thumb["width"] / 2, y := thumb["y"] + thumb["height"] / 2)
        mouse.down()
        mouse.move(x + 14, y, steps=4)
        wait_until(lambda name=name: user.query.get(name) == [user[f"#input-{name}"].input_value()])
        user.settled()
        assert all(old != new for old, new in zip(before, results(), strict=True)), name
        mouse.up()
    assert user.rho == pytest.approx(msdash.analyze(**{k: v for k, (v,) in user.query.items()}).rho)
    assert user.page.evaluate("navigation.currentEntry.index") == entry + len(AXES)


def test_a_reloaded_link_gives_the_same_page(visit):
    user = visit().type("dt", "1/1100").type("nu", "0,5").choose("integrator", "milstein")
    user.click("#more summary").type("seed", "7").type("t_end", "0.05").click("#tab-criteria")
    other = visit(user.sampled().page.url).sampled()
    for part in ("#verdict", "#limits", "#criteria-table", "#progress-text"):
        assert other[part].inner_text() == user[part].inner_text() != ""
    assert other.traces("curve-plot") == user.traces("curve-plot")
    expect(other["#input-dt"]).to_have_value("1/1100")
    expect(other["#select-integrator"]).to_have_value("milstein")
    assert other.traces("curve-plot") != user.type("seed", "8").sampled().traces("curve-plot")


def test_a_click_in_the_region_moves_the_point(visit):
    user = visit("/?scheme=FE")
    box = user["#region-plot .nsewdrag"].bounding_box()
    user.page.mouse.click(box["x"] + box["width"] / 7, box["y"] + box["height"] * 2 / 5)
    wait_until(lambda: "c_mu" in user.query)
    point = [float(user.query[name][0]) for name in ("dt", "c_mu")]
    assert point == pytest.approx([1e-5, 10], rel=0.1)
    assert user.settled().traces("region-plot")["current setting"] == [point[:1], point[1:]]
    assert user.state == "stable"


def test_other_axes_and_the_classical_plane(visit):
    user = visit("/?scheme=FE").choose("x", "n_h").choose("y", "nu")
    assert user.traces("region-plot")["current setting"] == [[15], [1]]
    distances, _ = user.click("#plane").traces("region-plot")["modes"]
    assert distances == pytest.approx(
        [0.04 * (3.14159265 * k) ** 2 for k in range(1, 16)], rel=1e-5
    )
    expect(user.choose("space", "fem")["#plane"]).to_be_disabled()


def test_a_bad_value_is_named_and_the_other_settings_stay(visit):
    user = visit("/?space=fem&c_mu=7&alpha=<img src=x>")
    assert user.state == "error"
    expect(user["#message"]).to_contain_text("alpha (α): '<img src=x>' is not a number")
    expect(user["#select-space"]).to_have_value("fem")
    user["#message button"].click()
    expect(user["#verdict"]).to_have_attribute("data-state", "stable")
    assert user.rho == pytest.approx(Dense(space="fem", c_mu=7).rho())
    user.type("dt", "1,000")
    expect(user["#message"]).to_contain_text("ambiguous")
    expect(user["#input-dt"]).to_have_attribute("aria-invalid", "true")
    assert user["#rho"].get_attribute("data-value") is None
    assert user.query == {"space": ["fem"], "c_mu": ["7"], "dt": ["1,000"]}


def test_paths_accumulate_and_stop_when_a_parameter_changes(visit):
    user, runs = visit("/?space=fem&paths=1000000&t_end=4&seed=11"), []

    def listen(request):
        asked = request.post_data and request.post_data_json["inputs"][0].get("value")
        if isinstance(asked, dict) and asked.get("more"):
            runs.append(asked["query"].get("c_mu"))

    user.page.on("request", listen)
    shares = set()
    wait_until(
        lambda: shares.add(user["#progress"].evaluate("bar => bar.value")) or len(shares) > 3
    )
    assert "Monte Carlo" in user.traces("curve-plot")
    assert user.type("c_mu", "2").rho == pytest.approx(Dense(space="fem", c_mu=2).rho())
    wait_until(lambda: user.state and runs.count("2") > 2)
    user.page.remove_listener("request", listen)
    assert set(runs[runs.index("2") :]) == {"2"}


@pytest.mark.parametrize("link", ["scheme=FE&dt=1&t_end=200", "dt=1&t_end=500"])
def test_blow_up_and_underflow_are_drawn(visit, link):
    user = visit(f"/?{link}&paths=100").sampled()
    line = user["#curve-plot .js-line"].first.bounding_box()
    frame = user["#curve-plot .nsewdrag"].bounding_box()
    assert line["width"] > 0.9 * frame["width"]
    assert line["height"] > 0.3 * frame["height"]


def test_the_unreliable_stretch_is_marked_and_explained(visit):
    user = visit("/?n_h=1&nu=3/pi^2&c_mu=3&scheme=FE&dt=0.25&t_end=6").sampled()
    traces = user.traces("curve-plot")
    assert max(traces["Monte Carlo"][0]) < min(traces["unreliable"][0]) < 3
    expect(user["#curve-plot .shapelayer path"]).to_have_count(1)
    expect(user["#sampling-notes"]).to_contain_text("cannot be trusted")


def test_pins_and_all_three_schemes_travel_in_the_link(visit):
    user = visit("/?dt=0.01&paths=0")
    user["#pin"].click()
    expect(user["#unpin"]).to_be_visible()
    other = visit(user.type("c_mu", "15").click("#compare").page.url)
    names = list(other.traces("curve-plot"))
    assert names == list(user.traces("curve-plot"))
    assert len(names) == 5
    assert {"Crank–Nicolson", "forward Euler", "pin"} <= set(other.traces("region-plot"))
    other.click("#curve-plot-legend button")
    assert "pin" not in other.query
    assert len(other.traces("curve-plot")) == 4


def test_the_tabs_show_criteria_levels_spectrum_paths_mode_and_equations(visit):
    user = visit("/?space=fem&scheme=FE&dt=0.0005&paths=0")
    criteria = user.click("#tab-criteria")["#criteria-table"].inner_text()
    assert all(text in criteria for text in ("Theorem 3.9", "proves stability", "does not apply"))
    assert "are unstable" in user.click("#tab-levels")["#levels-summary"].inner_text()
    spectrum = user.click("#tab-spectrum").traces("spectrum-plot")
    assert max(spectrum["eigenvalues"][0]) == pytest.approx(user.rho)
    assert "single paths" in user.click("#tab-paths").traces("paths-plot")
    assert "mode 1" in user.click("#tab-mode").traces("mode-plot")
    formulas = user.click("#tab-equations")["#equations mjx-container"]
    expect(formulas.first).to_be_visible()
    before = user["#equations"].inner_html()
    user.choose("integrator", "milstein")
    expect(user["#equations"]).to_contain_text("Milstein")
    integral = "[data-c='222B']"
    expect(user[f"#equations use{integral}, #equations path{integral}"].first).to_be_attached()
    assert "222B" not in before


def test_the_profile_plays_until_the_saw_tooth_has_grown(visit):
    user = visit("/?space=fem&scheme=FE&dt=0.0015&t_end=0.012&tab=field&paths=0")

    def sign_changes():
        values = user.traces("profile-plot")["profile"][1]
        return sum(a * b < 0 for a, b in pairwise(values))

    assert sign_changes() == 0
    user["#play"].click()
    expect(user["#play"]).to_have_text("Pause")
    expect(user["#play"]).to_have_text("Play")
    assert sign_changes() == 14


def test_a_long_table_is_paged(visit):
    user = visit("/?n_h=60&paths=0").click("#page-next")
    expect(user["#eigenvalue-table td"].first).to_have_text("26")


def test_hovering_and_resizing_keep_the_current_figure(visit):
    user = visit("/?paths=0").type("c_mu", "30")
    drawn, frame = user.traces("curve-plot"), user["#curve-plot .nsewdrag"]
    width = frame.bounding_box()["width"]
    frame.hover(position={"x": 2, "y": 2}, force=True)
    user.page.set_viewport_size({"width": 1920, "height": 1080})
    wait_until(lambda: frame.bounding_box()["width"] > 1.2 * width)
    assert user.traces("curve-plot") == drawn


def test_a_typed_value_moves_the_slider_and_is_not_rounded_by_it(visit):
    user = visit("/?paths=0&nu=1e-5")
    thumb = user["#slider-dt [role=slider]"]
    for text, position in (
        ("1/1100", "-3.0414"),
        ("500", "1"),
        ("600", "1"),
        ("1/1100", "-3.0414"),
    ):
        user.type("dt", text)
        expect(thumb).to_have_attribute("aria-valuenow", position)
        assert user.query == {"paths": ["0"], "nu": ["1e-5"], "dt": [text]}
    thumb.press("End")
    expect(user["#input-dt"]).to_have_value("10")
    user.choose("preset", "c_mu=25&dt=0.1")
    expect(thumb).to_have_attribute("aria-valuenow", "-1")
    assert user.query == {"c_mu": ["25"], "dt": ["0.1"], "zoom": ["dt:0.003:1;c_mu:10:100"]}


def test_a_method_is_chosen_from_the_comparison(visit):
    user = visit("/?paths=0&integrator=milstein&tab=methods")
    user["#methods-table button:text-is('SK-ROCK')"].click()
    expect(user["#input-stages"]).to_be_visible()
    expect(user["#select-integrator"]).to_be_hidden()
    assert user.settled().rho == pytest.approx(msdash.analyze(scheme="sk-rock").rho)
    expect(user.choose("calculus", "stratonovich")["#equation"]).to_contain_text("∘")
    expect(user["#message"]).to_contain_text("converted drift")


def test_back_undoes_a_typed_value_a_preset_and_a_drag(visit):
    user = visit("/?paths=0&nu=2")
    radii = [user.rho, user.type("dt", "1/50").rho, user.choose("preset", "c_mu=25&dt=0.1").rho]
    user["#slider-dt [role=slider]"].press("Home")
    assert user.settled().rho not in radii
    for rho, text in zip(radii[::-1], ("0.1", "1/50", "0.04"), strict=True):
        user.page.go_back()
        expect(user["#input-dt"]).to_have_value(text)
        assert user.settled().rho == rho
    assert user.query == {"paths": ["0"], "nu": ["2"]}


def test_a_hidden_instability_gets_no_green_tick(visit):
    def look():
        return user["#headline"].evaluate("e => getComputedStyle(e, '::before').content")

    user = visit("/?paths=0")
    assert "✓" in look()
    assert user.type("c_mu", "25").type("dt", "0.1").state == "stable"
    assert "✓" not in look()
    expect(user["#headline"]).to_contain_text("misleading")


def test_the_suggestion_leads_to_the_saw_tooth(visit):
    user = visit("/?space=fem&paths=0").click("#try")
    assert user.state == "unstable"
    expect(user["#glimpse"]).to_contain_text("mode 15 doubles")
    expect(user["#glimpse"]).to_be_in_viewport(ratio=1)
    user.click("#glimpse")
    for part in ("#play", "#profile-plot"):
        expect(user[part]).to_be_in_viewport(ratio=1)


def test_the_glimpse_scrolls_to_its_tab_on_a_phone(visit):
    user = visit("/?space=fem&scheme=forward-euler&paths=0", viewport=PHONE).click("#glimpse")
    expect(user["#field-plot"]).to_be_in_viewport(ratio=1)


def test_values_typed_in_one_go_all_count(visit):
    user = visit("/?paths=0")
    user.script("""() => {
      const { set } = Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value");
      for (const [name, text] of [["c_mu", "25"], ["dt", "0.1"], ["nu", null]]) {
        const box = byId(`input-${name}`);
        box.focus();
        if (text) set.call(box, text), box.dispatchEvent(new Event("input", { bubbles: true }));
      }
    }""")
    expect(user["#rho"]).to_contain_text("0.8865")


def test_the_region_is_zoomed_and_computed_again(visit):
    user = visit("/?dt=0.1&c_mu=25&paths=0")
    for _ in range(3):
        user.click("#zoom-in")
    steps, limits = user.traces("region-plot")["limit of backward Euler"]
    assert 0.05 < steps[0] < 0.1 < steps[-2] < 0.2
    assert limits[0] == pytest.approx(msdash.critical(dt=steps[0]).critical_c_mu)
    assert "zoom" not in user.click("#zoom-reset").query


def test_presets_fit_their_box_and_show_the_terms_that_they_set(visit):
    user = visit("/?paths=0")
    program = """(box) => {
      const ruler = new OffscreenCanvas(1, 1).getContext("2d");
      ruler.font = `${getComputedStyle(box).fontSize} ${getComputedStyle(box).fontFamily}`;
      const widths = [...box].map((option) => ruler.measureText(option.text).width);
      return Math.max(...widths) / (box.clientWidth - 28);
    }"""
    assert 0.5 < user["#select-preset"].evaluate(program) < 1
    user["#select-preset"].select_option(label="Paths decay, the mean grows")
    expect(user.settled()["#input-reaction"]).to_be_in_viewport(ratio=1)
    expect(user["#equation"]).to_contain_text("+ 1.5X")
