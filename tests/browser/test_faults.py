"""Servers that are killed, restarted or put behind a proxy, under an open page."""

import csv
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from playwright.sync_api import expect

import msdash
from tests.dense import Dense
from tests.harness import Server, fetch, wait_until


def test_the_page_says_when_the_server_is_away_and_carries_on(visit):
    with Server() as server:
        user = visit("/?space=fem&c_mu=7", server.url).sampled()
        server.stop()
        user["#input-dt"].fill("1/50")
        user["#input-dt"].press("Enter")
        expect(user["#offline"]).to_contain_text("cannot be reached")
        expect(user["#verdict"]).to_have_attribute("aria-busy", "true")
        server.start()
        expect(user["#offline"]).to_be_empty()
        assert user.settled().sampled().rho == pytest.approx(
            Dense(space="fem", c_mu=7, dt=0.02).rho()
        )
        assert user.query == {"space": ["fem"], "c_mu": ["7"], "dt": ["1/50"]}
        user.forgive_lost_requests()


def test_a_run_outlasts_killed_workers_and_helpers_with_the_same_result(visit):
    with Server() as server:
        user = visit("/?space=fem&t_end=2&paths=100000", server.url)
        for share, victims in (
            (0.1, server.workers),
            (0.4, lambda: [helper for worker in server.workers() for helper in worker.children()]),
        ):
            wait_until(lambda share=share: user["#progress"].evaluate("bar => bar.value") > share)
            for process in victims():
                process.kill()
            assert user["#progress"].get_attribute("data-state") == "running"
        table = user.sampled().click("#export").download("[aria-label='Curves as CSV']")
        estimates = [float(row["estimate"]) for row in csv.DictReader(table.decode().splitlines())]
        expected = msdash.simulate(space="fem", t_end=2, paths=100_000).estimate
        assert estimates == pytest.approx(expected, rel=1e-12, abs=0)
        user.forgive_lost_requests()


@pytest.mark.parametrize("keeps_prefix", [False, True])
def test_behind_a_proxy_under_a_prefix(visit, keeps_prefix):
    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith("/tools/msdash/"):
                return self.send_error(404)
            path = self.path if keeps_prefix else self.path.removeprefix("/tools/msdash")
            body = self.rfile.read(int(self.headers.get("Content-Length", 0))) or None
            status, headers, data = fetch(server.url + path, body, dict(self.headers))
            self.send_response_only(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(data)

        do_POST = do_GET

    with (
        Server(url_prefix="/tools/msdash", workers=1) as server,
        ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy,
    ):
        Thread(target=proxy.serve_forever, daemon=True).start()
        user = visit("/?c_mu=25&dt=0.1", f"http://127.0.0.1:{proxy.server_port}/tools/msdash")
        assert user.sampled().rho == pytest.approx(0.8865, abs=1e-4)
        user["nav a:text('Lessons')"].click()
        user["a.card"].first.click()
        expect(user["#verdict"]).to_have_attribute("data-state", "stable")
        expect(user[".question mjx-container"].first).to_be_visible()
        user.settled().sampled()
        proxy.shutdown()


def intercept(user, panel, reply, times=2):
    """Answers the panel's next callbacks in the server's place."""
    met = []

    def handle(route):
        asked = route.request.post_data_json["inputs"][0]
        if asked["id"] != f"latest-{panel}" or len(met) >= times:
            return route.continue_()
        met.append(route.fulfill(**reply(asked["value"]["n"])))

    user.page.route("**/_dash-update-component*", handle)
    return met


def crowded(panel):
    def refusal(number):
        reply = {"busy": True, "isCrowded": True, "n": number}
        return {"json": {"multi": True, "response": {f"reply-{panel}": {"data": reply}}}}

    return refusal


def test_a_panel_without_a_result_says_that_it_waits(visit):
    def notice(panel):
        return user[f"[data-panel={panel}]"].evaluate("""panel => {
          const { content, visibility } = getComputedStyle(panel, "::after");
          return content !== "none" && visibility === "visible" ? content : "";
        }""")

    user = visit("/?paths=0", locale="en-GB")
    intercept(user, "spectrum", crowded("spectrum"), times=1000)
    user.page.get_by_role("tab", name="Spectrum").click()
    wait_until(lambda: "Waiting for the result" in notice("spectrum"))
    assert notice("region") == ""
    user.page.unroute_all(behavior="wait")
    assert user.settled().traces("spectrum-plot")
    assert notice("spectrum") == ""


def test_the_panels_catch_up_on_a_crowded_server(visit):
    user = visit("/?paths=0", locale="en-GB")
    refusals = intercept(user, "region", crowded("region"))
    user.type("dt", "0.1")
    for _ in range(5):
        user["#slider-c_mu [role=slider]"].press("ArrowRight")
    assert user.settled().traces("region-plot")["current setting"] == [[0.1], [1.12]]
    assert len(refusals) == 2


GATEWAYS = {
    "503 as JSON": {"status": 503, "json": {"message": "Service Unavailable"}},
    "502 as HTML": {"status": 502, "body": "<h1>Bad Gateway</h1>", "content_type": "text/html"},
    "cut short": {"body": '{"multi":true,"response":{"ans', "content_type": "application/json"},
}


@pytest.mark.parametrize("fault", GATEWAYS)
def test_the_page_recovers_from_a_gateway_without_a_health_check(visit, fault):
    user = visit("/?paths=0", locale="en-GB")
    user.page.route("**/healthz", lambda route: route.fulfill(status=404))
    met = intercept(user, "verdict", lambda _: GATEWAYS[fault], times=1)
    user["#input-c_mu"].fill("30")
    user["#input-c_mu"].press("Enter")
    expect(user["#offline"]).to_contain_text("cannot be reached")
    expect(user["#verdict"]).to_have_attribute("aria-busy", "true")
    assert (user.settled().state, len(met)) == ("unstable", 1)
    expect(user["#offline"]).to_be_empty()
    user.forgive_lost_requests()


def test_the_notice_stays_while_any_panel_is_cut_off(visit):
    user = visit("/?paths=0", locale="en-GB")
    met = intercept(user, "region", lambda _: GATEWAYS["502 as HTML"], times=1000)
    user["#input-c_mu"].fill("30")
    user["#input-c_mu"].press("Enter")
    wait_until(lambda: user.page.evaluate("true") and len(met) > 1)
    user.script("""() => {
      window.changes = 0;
      new MutationObserver(() => changes++).observe(byId("offline"), { childList: true });
    }""")
    user["#input-c_mu"].fill("1")
    user["#input-c_mu"].press("Enter")
    expect(user["#verdict"]).to_have_attribute("data-state", "stable")
    expect(user["#offline"]).to_contain_text("cannot be reached")
    assert user.page.evaluate("changes") == 0
    user.page.unroute_all(behavior="wait")
    expect(user["#offline"]).to_be_empty()
    user.forgive_lost_requests()


@pytest.mark.parametrize("path", ["_dash-layout", "_dash-update-component"])
def test_the_first_load_recovers_too(visit, path):
    user, met, fault = visit("/lessons", locale="en-GB"), [], GATEWAYS["502 as HTML"]
    user.page.route(f"**/{path}*", lambda route: met.append(route.fulfill(**fault)), times=1)
    user.page.goto(f"{user.root}/?c_mu=25&dt=0.1&paths=0")
    expect(user["#rho"]).to_contain_text("0.8865")
    assert len(met) == 1
    user.settled().errors.clear()


def test_the_script_may_arrive_late(visit):
    user, held = visit("/lessons", locale="en-GB"), []
    user.page.route("**/script/controls.js*", lambda route: held.append(route))
    user.page.goto(f"{user.root}/?c_mu=25&dt=0.1&paths=0", wait_until="commit")
    wait_until(lambda: user.page.wait_for_timeout(50) or held, what="the request for the script")
    user.page.wait_for_timeout(1000)
    held[0].continue_()
    expect(user["#rho"]).to_contain_text("0.8865")
    assert user.settled().query == {"c_mu": ["25"], "dt": ["0.1"], "paths": ["0"]}


def test_the_page_waits_as_long_as_the_server_works(visit):
    user = visit(
        "/?space=fem&n_h=1023&kappa=2048&integrator=milstein&paths=0&hide=region,curve,details"
    )
    assert user.state == "stable"
    expect(user["#offline"]).to_be_empty()
