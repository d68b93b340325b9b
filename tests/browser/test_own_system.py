import io
import json

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.io import savemat

from msdash import System, analyze
from msdash.models.examples import EXAMPLES, heat_2d
from tests.dense import Dense

OWN = System(A=[[-1, 5], [-0.5, -2]], G=[[[0, 1], [0.5, 0]], [[0.25, 0], [0, 0]]], x0=[1, 0])


def enter(user, **texts):
    for name, text in texts.items():
        user[f"#matrix-{name}"].fill(text)
        user[f"#matrix-{name}"].blur()
    return user.settled()


def upload(user, name, data, button="#upload"):
    with user.page.expect_file_chooser() as chooser:
        user[button].click()
    chooser.value.set_files({"name": name, "mimeType": "application/octet-stream", "buffer": data})


def test_the_examples(visit):
    user = visit("/system?paths=200")
    for name, example in EXAMPLES.items():
        assert user.choose("example", name).rho == pytest.approx(
            Dense(system=example.build()).rho()
        )
        assert "Monte Carlo" in user.sampled().traces("curve-plot")
    user.choose("example", "non-normal")
    assert float(user["#norm"].inner_text().split("=")[1]) > 1 > user.rho
    expect(user["#curve-notes"]).to_contain_text("rises although")


def test_typed_matrices_travel_in_the_link_and_a_fault_loses_nothing(visit):
    user = enter(
        visit("/system?paths=0"), A="-1\t5\n-0,5\t-2", G="[0 1; 1/2 0]\n[[0.25, 0], [0, 0]]"
    )
    assert user.rho == pytest.approx(Dense(system=OWN).rho())
    assert visit(user.page.url).rho == user.rho
    enter(user, G="[1 NaN; 0 1]")
    expect(user["#message"]).to_contain_text("G1 has the entry NaN")
    expect(user["#matrix-G"]).to_have_value("[1 NaN; 0 1]")
    expect(user["#matrix-A"]).to_have_value("-1\t5\n-0,5\t-2")


def test_upload_save_and_open_again(visit):
    savemat(
        file := io.BytesIO(), {"A": OWN.A, "G1": OWN.G[0], "G2": OWN.G[1], "M": np.diag([1, 2])}
    )
    user = visit("/system?paths=0")
    upload(user, "<b>mine.mat", file.getvalue())
    expect(user["#upload-message"]).to_have_text("Read <b>mine.mat.")
    rho = Dense(system=System(OWN.A, OWN.G, M=np.diag([1, 2]))).rho()
    assert user.settled().rho == pytest.approx(rho)
    saved = user.download("#save")
    assert json.loads(saved)["version"] == 1

    other = visit("/system?paths=0")
    assert other.rho != user.rho
    upload(other, "system.json", saved)
    expect(other["#upload-message"]).to_have_text("Read system.json.")
    assert other.settled().rho == user.rho
    upload(other, "cut.mat", file.getvalue()[:200])
    expect(other["#message"]).to_contain_text("damaged")
    assert other.rho == user.rho
    upload(
        other, "drift.csv", "-1;0\r\n0;-2,5".encode("utf-16"), "[aria-label='Read A from a file']"
    )
    expect(other["#matrix-A"]).to_have_value("[-1 0;\n 0 -2.5]")
    expect(other["#matrix-M"]).to_have_value("[1 0;\n 0 2]")


def test_an_examples_start_does_not_outlive_it(visit):
    user = enter(visit("/system?paths=0"), A="[-1 0 0; 0 -2 0; 0 0 -3]", G="")
    assert user.rho == pytest.approx(1.04**-2)
    expect(user["#why"]).to_contain_text("Proved")


def test_no_link_and_no_preset_destroys_the_system(visit):
    user = visit("/system?paths=0#A=-1&G=1")
    rho, address = user.rho, user.page.url
    user[".skip"].focus()
    user.page.keyboard.press("Enter")
    assert user.page.evaluate("[location.href, document.activeElement.id]") == [address, "main"]
    assert user.choose("example", "heat-2d").rho != rho
    user.page.go_back()
    expect(user["#matrix-A"]).to_have_value("-1")
    for label in ("Explore", "Your system"):
        with user.page.expect_navigation():
            user[f"nav a:text('{label}')"].click()
        user.settled()
    assert user.rho == rho


def test_what_became_of_a_workspace_and_its_boundary_rows_is_told(visit):
    drift = np.diag([-1e30, -2, -2, -1e30]) + np.eye(4, k=1) + np.eye(4, k=-1)
    savemat(file := io.BytesIO(), {"A": drift, "N": np.eye(4), "B": np.ones((4, 4))})
    upload(user := visit("/system?paths=0"), "work.mat", file.getvalue())
    expect(user["#upload-message"]).to_contain_text("N as G")
    expect(user["#upload-message"]).to_contain_text("'B' has the system's shape")
    expect(user.settled()["#message"]).to_contain_text("Dirichlet")
    assert user.rho == pytest.approx(1 / 1.04)


def test_a_dropped_file_is_read(visit):
    user = visit("/system?paths=0")
    files = user.page.evaluate_handle("""() => {
      const transfer = new DataTransfer();
      transfer.items.add(new File(['{"A": [[-25]]}'], "mine.json"));
      return transfer;
    }""")
    user["#curve-plot"].dispatch_event("drop", {"dataTransfer": files})
    expect(user["#matrix-A"]).to_have_value("[-25]")
    assert user.settled().rho == pytest.approx(0.25)


def test_milstein_paths_are_refused_for_noise_that_does_not_commute(visit):
    user = visit("/system?example=non-normal&integrator=milstein").sampled()
    expected = Dense(system=EXAMPLES["non-normal"].build(), integrator="milstein").rho()
    assert user.rho == pytest.approx(expected)
    expect(user["#sampling-notes"]).to_contain_text("Lévy areas")


def test_the_square_has_a_resolution_and_its_mode_is_drawn_on_it(visit):
    user = visit("/system?example=heat-2d&paths=0&tab=mode&hide=region")
    expect(user["#matrix-A"]).to_be_visible()
    assert user.type("grid", "40").rho == pytest.approx(analyze(system=heat_2d(40, 40)).rho)
    expect(user["#matrix-A"]).to_be_hidden()
    expect(user["#why"]).to_contain_text("Proved")
    heights = np.array(user.script("propsOf('mode-plot').figure.data[0].z"))
    bump = np.sin(np.pi * np.arange(1, 41) / 41)
    assert abs(heights - np.outer(bump, bump)).max() < 0.15
    assert user.type("grid", "142").state == "error"
    expect(user["#message"]).to_contain_text("20,164 unknowns; the limit is 20,000")
    user.choose("example", "non-normal")
    expect(user["#part-grid"]).to_be_hidden()
    expect(user["#matrix-A"]).to_be_visible()


def test_a_large_sparse_upload_is_analysed_saved_and_kept_over_a_reload(visit):
    large = heat_2d(60, 50)
    savemat(file := io.BytesIO(), {"A": large.A} | {f"G{k}": g for k, g in enumerate(large.G, 1)})
    upload(user := visit("/system?paths=0&hide=region"), "plate.mat", file.getvalue())
    expect(user["#example-about"]).to_contain_text("3,000 unknowns")
    rho = analyze(system=large).rho
    assert user.settled().rho == pytest.approx(rho, rel=1e-9)
    expect(user["#curve-notes"]).to_contain_text("relative accuracy")
    assert len(json.loads(user.download("#save"))["A"]["values"]) == large.A.nnz
    user.page.reload()
    assert user.settled().rho == pytest.approx(rho, rel=1e-9)
