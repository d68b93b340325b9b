"""What each sentence claims is checked against the library, over seeded settings."""

import json
import math
import re
from functools import cache

import numpy as np
import pytest

import msdash
from msdash import api
from msdash.cli import main
from msdash.models.catalogue import CHOICES
from msdash.models.examples import ring
from msdash.reporting import captions, wording
from msdash.reporting.advice import suggestion
from msdash.reporting.limits import limit_reason
from msdash.web.matrices import system_texts
from msdash.web.menu import about_scheme

NUMBER = r"(−?[\d.,]*\d(?:e-?\d+)?)"
SCHEMES = ["FE", "FE", "FE", "BE", "CN", "pade-1-2", "heun", "sosri", "s-rock", "bdf2", "lawson"]
OSCILLATOR = {"A": "[0 1; -4 -0.4]", "G": "[0 0; -0.5 0]"}
SWINGING = {"system": msdash.System([[0, 1], [-4, -0.4]], [[[0, 0], [-0.5, 0]]]), "scheme": "FE"}
HIGHAM = {"n_h": 1, "nu": "3/pi^2", "c_mu": 3, "scheme": "FE"}
CASES = [
    SWINGING,
    SWINGING | {"dt": 0.2},
    SWINGING | {"c_mu": 1000},
    SWINGING | {"scheme": "sriw2", "c_mu": 0.01},
    HIGHAM | {"dt": 0.5},
    {"scheme": "FE", "dt": 0.00092},
    {"scheme": "FE", "dt": 0.00092, "c_mu": 1000},
    {"c_mu": 25, "dt": 0.1},
    {"c_mu": 1000},
    {"scheme": "CN", "integrator": "milstein", "c_mu": 15, "dt": 1},
    {"scheme": "reversible-heun", "n_h": 2, "dt": 0.001},
    {"reaction": 30, "n_h": 3},
    {"system": msdash.System([[0, 1], [-1, 0]]), "scheme": "FE"},
    {"system": msdash.System([[0, 1], [-1, 0]]), "scheme": "BE"},
    {"system": msdash.System([[-1, 1], [1, -1]]), "scheme": "BE"},
]
SEEDS = range(-len(CASES), 70)


def drawn(seed):
    rng = np.random.default_rng(seed)
    setting = {"scheme": str(rng.choice(SCHEMES)), "dt": 10 ** rng.uniform(-3, 0)}
    setting["c_mu"] = 10 ** rng.uniform(-1, 1.7)
    if setting["scheme"] in ("FE", "BE", "CN") and rng.random() < 0.3:
        setting["integrator"] = "milstein"
    if rng.random() < 0.15:
        setting["reaction"] = rng.uniform(-5, 12)
    if seed % 3:
        is_fem = setting["scheme"] in ("FE", "BE", "CN") and rng.random() < 0.4
        return setting | {"n_h": int(rng.integers(1, 6)), "space": "fem" if is_fem else "spectral"}
    drift = 4 * rng.standard_normal((2, 2))
    drift = drift + drift.T if rng.random() < 0.4 else drift
    drift -= (np.linalg.eigvals(drift).real.max() + rng.uniform(-0.3, 4)) * np.eye(2)
    return setting | {"system": msdash.System(drift, [0.4 * rng.standard_normal((2, 2))])}


@cache
def case(seed):
    setting = CASES[seed] if seed < 0 else drawn(seed)
    return setting, api.problem_of(setting), msdash.analyze(**setting), msdash.critical(**setting)


def value(text):
    return float(text.replace("−", "-").replace(",", ""))


def is_stable(setting, **changes):
    return msdash.analyze(**setting | changes).stable


def checked(claims, text):
    """Runs the check of each claim that the text makes, and returns those claims."""
    found = {pattern: match for pattern in claims if (match := re.search(pattern, text))}
    for pattern, match in found.items():
        assert claims[pattern](*map(value, match.groups())), (text, pattern)
    return set(found)


def verdict_claims(setting, result):
    def quiet():
        return msdash.analyze(**setting | {"c_mu": 0})

    return {
        "Every (?:mode|start) decays": lambda: result.rho < 1,
        "noise feeds": lambda: result.rho > 1 and quiet().rho <= 1,
        "even without noise": lambda: quiet().rho >= 1,
        "step is too large": lambda: is_stable(setting, dt=1e-5),
        "drift itself causes growth": lambda: quiet().growth_rate >= 0,
        "scheme causes growth": lambda: quiet().growth_rate <= 0,
        r"mode (\d+)": lambda k: k == result.deciding_mode,
        "equation (?:itself )?is stable": lambda: result.growth_rate < 0,
        "equation is unstable": lambda: result.growth_rate > 0,
        "scheme is at fault": lambda: result.equation_stable and not result.stable,
        "scheme hides it|decay comes from": lambda: result.stable and not result.equation_stable,
        "is below 1 too": lambda: result.bound < 1,
        "too cautious": lambda: result.rho < 1 <= result.bound,
        r"Proved: ρ\(S\) < 1": lambda: result.rho_high <= 1 and result.stable,
        r"Proved: ρ\(S\) ≥ 1": lambda: result.rho_low >= 1,
    }


@pytest.mark.slow
def test_the_verdict_is_true():
    made = set()
    for setting, _, result, _ in map(case, SEEDS):
        claims = verdict_claims(setting, result)
        made |= checked(claims, f"{wording.explanation(result)} {wording.proof(result)}")
    assert made == set(claims)


def reason_claims(setting, result, limits):
    limit = limits.stable_dt[0][1] if limits.stable_dt else None

    @cache
    def quiet_limit():
        return msdash.critical(**setting | {"c_mu": 0}).stable_dt[0][1]

    def is_quiet_limit(dt, tolerance=2e-3):
        return quiet_limit() == pytest.approx(dt, rel=tolerance)

    def is_rate(rate):
        return np.isclose(msdash.spectrum(**setting).rates, rate, rtol=6e-3).any()

    def grows_first(k):
        beyond = msdash.analyze(**setting | {"dt": limit * 1.00001})
        return not beyond.stable and beyond.deciding_mode == k

    return {
        "equation itself grows": lambda: result.growth_rate > 0,
        "equation itself does not decay": lambda: result.growth_rate == 0,
        "smaller step cannot help": lambda: not msdash.analyze(**setting | {"dt": 1e-5}).bounded,
        "at best keep it bounded": lambda: not limits.stable_dt,
        "only hide that": lambda: bool(limits.stable_dt),
        "scheme is at fault": lambda: result.equation_stable and not limits.stable_dt,
        "sets no limit": lambda: all(is_stable(setting, dt=dt) for dt in (1e-4, 1, 100)),
        "Set by (?:stiff|oscillation|the drift)": lambda: is_quiet_limit(limit, 0.12),
        r"mode (\d+)": grows_first,
        f"λ = {NUMBER} needs Δt < {NUMBER}/λ": lambda rate, reach: (
            is_rate(rate) and is_quiet_limit(reach / rate)
        ),
        f"λ = {NUMBER} ± {NUMBER}i needs Δt < 2 Re": lambda a, b: (
            is_rate(a + b * 1j) and is_quiet_limit(2 * a / (a**2 + b**2), 0.02)
        ),
        f"λ = {NUMBER} ± {NUMBER}i needs Δt < {NUMBER}/": lambda a, b, reach: is_quiet_limit(
            reach / math.hypot(a, b), 0.01
        ),
        f"without noise, Δt < {NUMBER}": is_quiet_limit,
        f"Without noise, the limit is {NUMBER}": is_quiet_limit,
        "Without noise, every step": lambda: quiet_limit() is None,
        r"Noise costs (\d+)%": lambda share: abs(100 - 100 * limit / quiet_limit() - share) < 1,
    }


@pytest.mark.slow
def test_the_reason_for_the_limit_is_true():
    made = set()
    for setting, problem, result, limits in map(case, SEEDS):
        reason, claims = limit_reason(problem, limits), reason_claims(setting, result, limits)
        assert reason, setting
        made |= checked(claims, reason)
    assert made == set(claims)


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        # λ = (15π)², and Higham's limit is half of 2/3.
        ({"scheme": "FE"}, "stiff mode 15: its rate λ = 2221 needs Δt < 2/λ."),
        ({"theta": 0.25}, "needs Δt < 4/λ."),
        (HIGHAM, "Set by the noise, through mode 1. Without noise, the limit is 0.6667."),
        (SWINGING, "λ = 0.2 ± 1.99i needs Δt < 2 Re λ/|λ|². Noise costs 8%."),
    ],
)
def test_reasons_known_in_closed_form(setting, reason):
    assert reason in limit_reason(api.problem_of(setting), msdash.critical(**setting))


def test_the_command_gives_the_reason_and_says_what_is_proved(capsys):
    assert "its rate λ = 88.83 needs" in msdash.critical(scheme="heun", n_h=3)._repr_html_()
    assert main(["critical", "--scheme", "heun", "--n-h", "3"]) == 0
    printed = capsys.readouterr().out
    assert "stiff mode 3: its rate λ = 88.83 needs Δt < 2/λ" in printed
    assert "proved on both sides of each end. The other steps were only scanned" in printed


@pytest.mark.slow
def test_advice_helps_with_a_margin_and_an_experiment_says_that_it_fails():
    advised = set()
    for setting, problem, result, limits in map(case, SEEDS):
        found = suggestion(problem, result, limits)
        if result.equation_stable and not result.stable:
            assert found, setting
        if not found:
            continue
        after = msdash.analyze(**setting | found.changes)
        assert found.label.startswith("Try") == found.is_advice
        if not found.is_advice:
            assert "fail" in found.label
            assert (result.bounded, after.bounded) == (True, False)
            continue
        if result.growth_rate == 0:
            assert (result.stable or not result.bounded, after.bounded) == (True, True)
            assert after.rho == pytest.approx(1, abs=1e-12)
            continue
        advised |= set(found.changes)
        assert not (result.stable and result.equation_stable)
        assert (after.stable, after.equation_stable) == (True, True)
        for name in found.changes.keys() & {"dt", "c_mu"}:
            for factor in (0.1, 0.5, 1.2):
                assert is_stable(setting, **{name: factor * float(found.changes[name])})
    assert advised >= {"dt", "c_mu", "scheme", "reaction"}


@pytest.mark.parametrize("setting", [{}, {"scheme": "FE", "n_h": 1, "dt": 0.21}, {"dt": 1e-4}])
def test_the_pace_is_that_of_the_plotted_mean_square(setting):
    result = msdash.analyze(**setting)
    run = msdash.simulate(**setting, paths=0, initial="sine", t_end=20 * result.parameters["dt"])
    verb, steps = re.search(f"(halves|doubles) .* every {NUMBER}", captions.pace(result)).groups()
    factor = (run.exact[-1] / run.exact[-2]) ** value(steps)
    assert factor == pytest.approx(0.5 if verb == "halves" else 2, rel=0.04)


def test_the_caption_of_the_paths_is_true():
    rng, made = np.random.default_rng(0), set()
    for _ in range(300):
        drift, spread = rng.uniform(-0.3, 0.3), rng.choice([0, 0.005, 0.05, 0.3, 1])
        paths = np.cumsum(drift + spread * rng.standard_normal((16, 30)), axis=1)
        paths, exact = np.c_[np.zeros(16), paths], np.arange(31) * (drift + spread**2 / 2)
        claims = path_claims(np.exp(paths), np.exp(exact))
        for has_constant_terms in (False, True):
            made |= checked(claims, captions.paths_caption(paths, exact, has_constant_terms))
    assert made == set(claims)


def path_claims(paths, exact):
    ratios = paths[:, -1] / exact[-1]
    return {
        "All paths are the same": lambda: np.ptp(ratios) == 0,
        r"Most paths decay \((\d+) of": lambda k: 8 < k == (paths[:, -1] < 1).sum(),
        "mean square grows": lambda: exact[-1] > 1,
        "carry it|pull up": lambda: np.median(ratios) < 0.5,
        f"ends {NUMBER} times below": lambda factor: (
            factor == pytest.approx(np.exp(-np.median(np.log(ratios))), rel=0.05)
        ),
        f"between about {NUMBER} and {NUMBER} times": lambda *ends: (
            ends == pytest.approx((ratios.min(), ratios.max()), rel=0.05)
        ),
        "grow together": lambda: (paths[:, -1] > paths[:, -4]).all(),
        "decay together": lambda: (paths[:, -1] < paths[:, -4]).all(),
        r"within (\d+)%": lambda share: abs(ratios - 1).max() <= share / 100,
        f"factor of about {NUMBER}": lambda factor: max(*ratios, *1 / ratios) < 1.05 * factor,
    }


def drawn_for_the_long_run(seed):
    """In turn: additive noise, a source as well, exchange, a wave, and noise that calms paths."""
    rng, kind = np.random.default_rng(seed), seed % 5
    n = 1 + seed % 3 if kind < 2 else 2 + seed % 2
    square, columns = rng.standard_normal((2, n, n))
    if kind < 2:
        drift = square + square.T if rng.random() < 0.6 else square
        drift -= (np.linalg.eigvals(drift).real.max() + rng.uniform(0.5, 2)) * np.eye(n)
        noise = [0.3 * square.T] * (rng.random() < 0.3)
        system = msdash.System(drift, noise, source=columns[0] if kind else None, additive=columns)
    elif kind < 4:
        links = abs(square + square.T)
        drift = links - np.diag(links.sum(axis=0)) if kind == 2 else square - square.T
        pushes = [None, None, columns[0], columns[0] - columns[0].mean()][seed // 5 % 4]
        system = msdash.System(drift, additive=pushes, x0=np.eye(n)[0])
    else:
        system = msdash.System(0.3 * square, [rng.uniform(0.3, 2) * np.eye(n) + 0.1 * columns])
    scheme = ["FE", "BE", "CN", "FE", "heun", "FE", "CN"][seed % 7]
    return {"system": system, "scheme": scheme, "dt": float(f"{10 ** rng.uniform(-2.7, 0):.2g}")}


def long_run_claims(setting):
    result, dt = msdash.analyze(**setting), setting["dt"]

    @cache
    def limits(**changes):
        return msdash.stationary(**setting | changes)

    def is_near(shown, true):
        return shown == pytest.approx(true, rel=0.05)

    def settles_at(level):
        late = msdash.simulate(**setting, paths=0, t_end=30 * dt / (1 - result.rho_rest))
        return late.exact[-1] == pytest.approx(level, rel=1e-3)

    def is_accurate_below(step):
        errors = [limits(dt=step * share).variance_error for share in (0.1, 1, 1.2)]
        return max(errors[:2]) < 0.01 < errors[2]

    def is_bounded_below(step):
        return [msdash.analyze(**setting | {"dt": step * f}).bounded for f in (0.1, 0.99, 1.01)]

    def bounded_at_many_steps():
        return {msdash.analyze(**setting | {"dt": step}).bounded for step in (1e-3, 0.1, 7)}

    def is_worst(k, share):
        errors = dict(zip(limits().modes, abs(limits().variance_ratios - 1), strict=True))
        return errors[k] == max(errors.values()) and is_near(share, 100 * errors[k])

    def is_exponent(exponent):
        found = msdash.lyapunov(**setting, t_end=1000 * dt, paths=128)
        return 0 > exponent == pytest.approx(found.exponent, abs=6 * found.std_error)

    return {
        "Every (?:mode|start) decays": lambda: limits().mean_square == 0,
        "forgets its start": lambda: result.stable,
        "(?:Stable|Settles), and the": lambda: limits().variance_error < 0.01,
        "(?:Stable|Settles), but the": lambda: limits().variance_error > 0.01,
        "variance is exact": lambda: limits().variance_error < 1e-8,
        f"(?:the|worst) variance is {NUMBER}% too large": lambda share: is_near(
            share, 100 * limits().signed_variance_error
        ),
        f"(?:the|worst) variance is {NUMBER}% too small": lambda share: is_near(
            -share, 100 * limits().signed_variance_error
        ),
        f"below Δt = {NUMBER} it is within 1%": is_accurate_below,
        "at every Δt it is within 1%": lambda: limits(dt=50).variance_error < 0.01,
        f"mean square settles at {NUMBER}": settles_at,
        f"equation's at {NUMBER}": lambda level: is_near(level, limits(dt=1e-5).mean_square),
        "as the equation's does": lambda: is_near(
            limits().mean_square, limits(dt=1e-5).mean_square
        ),
        f"with the variance {NUMBER}, and .* with {NUMBER}": lambda own, other: (
            is_near(own, limits().variance) and is_near(other, limits(dt=1e-5).variance)
        ),
        "From this start": lambda: result.rho_minus_one == 0,
        f"worst is (?:mode|axis) (\\d+), whose variance is {NUMBER}%": is_worst,
        f"total variance is {NUMBER} times": lambda ratio: is_near(
            ratio, limits().variance / limits(dt=1e-5).variance
        ),
        "Bounded, but not decaying": lambda: result.bounded and not result.stable,
        "Unbounded": lambda: result.bounded is False,
        f"bounded for Δt < {NUMBER}": lambda step: is_bounded_below(step) == [True, True, False],
        "bounded for every Δt": lambda: bounded_at_many_steps() == {True},
        "no step size keeps": lambda: bounded_at_many_steps() == {False},
        "conserves a quantity": lambda: result.growth_rate == 0,
        f"gains {NUMBER}% with each step": lambda share: is_near(share, 100 * result.rho_minus_one),
        f"growth rate {NUMBER}, where the equation's is 0": lambda rate: (
            is_near(rate, np.log1p(result.rho_minus_one) / dt) and result.growth_rate == 0
        ),
        f"doubles in a time of {NUMBER}": lambda time: is_near(2, result.rho ** (time / dt)),
        f"almost every path decays .exponent {NUMBER}": is_exponent,
        "rare paths make the mean square grow": lambda: result.rho > 1,
    }


@pytest.mark.slow
def test_what_the_page_says_of_the_long_run_is_true(server):
    made = set()
    for setting in map(drawn_for_the_long_run, range(35)):
        query = {name: str(setting[name]) for name in ("scheme", "dt")}
        verdict, limits, variance = (
            server.ask(panel, query, system=system_texts(setting["system"]), more=True)
            for panel in ("verdict", "limits", "variance")
        )
        texts = [verdict.text("headline"), verdict.text("why"), limits.text("limits")]
        texts += [] if "failure" in variance else [variance.text("variance-text")]
        claims = long_run_claims(setting)
        made |= checked(claims, " ".join(texts))
        if "but the" in texts[0]:
            advised = setting | json.loads(limits.find("try")["data-value"])
            assert msdash.stationary(**advised).variance_error < 0.01
    assert made == set(claims)


def test_no_verdict_waits_for_a_sample_of_paths(server):
    system = {"A": "[0.3 1; -0.2 -0.1]", "G": "[1.5 0; 0 1.4]"}
    first, second, again = (
        server.ask("verdict", {"dt": "0.021"}, system=system, **asked)
        # The server may answer a repeated request with the reply to its twin, so the last differs.
        for asked in ({}, {"more": True}, {"theme": "dark"})
    )
    assert [reply["more"] for reply in (first, second, again)] == [True, False, False]
    told = ["almost every path decays" in reply.text("why") for reply in (first, second, again)]
    assert told == [False, True, True]


def test_the_exponent_in_the_verdict_is_that_of_the_chosen_driver(server):
    query, told = HIGHAM | {"c_mu": 7, "dt": 0.1}, set()
    for driver in ("wiener", "poisson"):
        why = server.ask("verdict", query | {"driver": driver}).text("why")
        told.add(exponent := value(re.search(f"exponent {NUMBER}", why)[1]))
        assert exponent == pytest.approx(msdash.lyapunov(**query, driver=driver).exponent, rel=1e-3)
    assert len(told) == 2


def test_the_ring_of_30_nodes_on_the_page(server):
    query, system = {"scheme": "FE", "dt": "0.1", "paths": "0"}, system_texts(ring(30))
    verdict = server.ask("verdict", query, system=system, more=True)
    assert verdict.text("headline") == "Bounded, but not decaying"
    assert "ρ = 0.991283" in verdict.text("why")
    assert "bounded for Δt < 0.43" in server.ask("limits", query, system=system).text("limits")


def test_the_methods_are_ranked_by_their_accurate_step(server):
    reply = {"more": True}
    while reply["more"]:
        reply = server.ask(
            "methods", system={"example": "ornstein-uhlenbeck"}, carry=reply.get("carry")
        )
    figure = reply.figures["methods-plot"]
    names, marks = figure["layout"]["yaxis"]["ticktext"], figure["data"][-1]
    assert names[0] == "Crank–Nicolson"
    assert names.index("Heun") < names.index("backward Euler")
    assert marks["x"][marks["y"].index(names.index("backward Euler"))] == pytest.approx(2 / 297)


def test_the_curves_show_both_limits(server):
    query = {"scheme": "FE", "dt": "0.2", "paths": "0"}
    figure = server.ask("curve", query, system={"example": "ornstein-uhlenbeck"}).figures
    ends = {trace["name"]: trace["y"][-1] for trace in figure["curve-plot"]["data"]}
    assert ends["scheme's limit"] == pytest.approx(ends["forward Euler, all paths"], rel=0.01)
    assert ends["equation's limit"] == pytest.approx(ends["equation"], rel=0.01)
    assert ends["scheme's limit"] != pytest.approx(ends["equation's limit"], rel=0.1)


def test_no_menu_line_promises_stability():
    promises = [k for k in CHOICES["scheme"].labels if re.search("stable|damps", about_scheme(k))]
    assert all("never stable" in about_scheme(name) for name in promises)
    assert {len(msdash.critical(scheme=name, n_h=1).stable_dt) for name in promises} == {0}


def test_paths_that_blow_up_together_are_not_blamed_on_a_few(server):
    text = server.ask("paths", {"scheme": "FE", "dt": "0.00092"}).text("paths-text")
    assert "all 16 paths grow together" in text


@pytest.mark.parametrize(
    ("query", "label", "changes"),
    [
        ({"dt": "0.2"}, "Try Δt = 0.073", {"dt": "0.073"}),
        ({"dt": "0.04"}, "See it fail at Δt = 0.11", {"dt": "0.11"}),
        ({"c_mu": "1000"}, "Try less noise, Cμ = 6.1", {"c_mu": "6.1"}),
    ],
)
def test_what_the_page_offers_for_an_oscillator(server, query, label, changes):
    reply = server.ask("limits", {"scheme": "FE"} | query, system=OSCILLATOR)
    assert (reply.text("try"), json.loads(reply.find("try")["data-value"])) == (label, changes)


def test_many_windows_make_a_short_line(server):
    query = {"scheme": "s-rock", "stages": "50", "n_h": "1", "c_mu": "19", "damping": "0.05"}
    count = len(msdash.critical(**query).stable_dt)
    assert count > 2
    text = server.ask("limits", query).text("limits")
    assert f"and {count - 1} more ranges" in text
    assert len(text) < 250


def test_a_column_for_g_is_taken_for_additive_noise_and_the_formula_stays(server):
    reply = server.ask("verdict", system=OSCILLATOR | {"G": "[0.5; 0.5]"})
    assert "2×1" in reply.text("message")
    assert "additive noise" in reply.text("message")
    assert "multiplies X" in reply.text("equation")


def test_the_terms_of_the_verdict_are_introduced(server):
    reply = server.ask("verdict")
    assert "mode 1" in reply.text("why")
    assert all(term in reply.text("terms") for term in ("S takes", "ρ(S) is", "Mode k is"))


@pytest.mark.parametrize(
    ("scheme", "proved", "label"),
    [("FE", "range", "proved"), ("heun", "ends", "ends proved")],
)
def test_the_page_says_how_much_of_a_range_is_proved(server, scheme, proved, label):
    assert msdash.critical(**SWINGING | {"scheme": scheme}).proved == proved
    reply = server.ask("limits", {"scheme": scheme}, system=OSCILLATOR)
    assert reply.text("limit-proof") == f" ({label})"


def test_a_conserved_quantity_still_has_a_step_limit(server):
    reply = server.ask("limits", {"scheme": "FE", "dt": "2"}, system={"A": "[-1 1; 1 -1]"})
    assert "the mean square stays bounded for Δt < 1 (not proved)" in reply.text("limits")
