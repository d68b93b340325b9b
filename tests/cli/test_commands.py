import csv
import json
import re
import signal
import socket
import subprocess
import sys
import time

import pytest
from scipy.io import savemat

import msdash
from msdash.cli import main
from msdash.models.examples import heat_2d, non_normal
from tests.dense import Dense

ANALYSES = ["analyze", "critical", "criteria", "spectrum", "region", "multilevel", "simulate"]


@pytest.fixture
def run(capsys):
    def printed(line, *more):
        assert main([*line.split(), *map(str, more)]) == 0
        return capsys.readouterr().out

    return printed


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_an_unstable_scheme_is_a_result():
    flags = ["analyze", "--scheme", "FE", "--dt", "1/1100", "--json"]
    result = strict(subprocess.check_output([sys.executable, "-m", "msdash", *flags]))
    assert (round(result["rho"], 6), result["stable"]) == (1.037918, False)
    assert result["parameters"]["dt"] == 1 / 1100
    assert {"growth_rate", "bound", "stability_parameter"} <= set(result)


def test_critical(run):
    forward = strict(run("critical --space fem --scheme FE --json"))
    assert forward["stable_dt"] == [[0, pytest.approx(6.699719e-4)]]
    assert forward["critical_c_mu"] is None
    crank = strict(run("critical --space fem --scheme CN --json"))
    assert (crank["stable_dt"], round(crank["critical_c_mu"], 6)) == ([[0, None]], 133.103519)
    assert "C_μ < 133.103519" in run("critical --space fem --scheme CN")


def test_simulate_gives_lists_of_one_length_even_past_overflow(run):
    result = strict(run("simulate --scheme FE --t-end 200 --paths 50 --json"))
    assert (result["steps"], result["t"][0], result["t"][-1]) == (5000, 0, 200)
    assert len({len(result[k]) for k in ("t", "exact", "estimate", "std_error", "reliable")}) == 1
    assert result["exact"][-1] is None
    assert result["log10_exact"][-1] > 1e4
    assert strict(run("simulate --t-end 1 --paths 0 --json"))["estimate"] == [None] * 26


@pytest.mark.parametrize("command", ANALYSES)
@pytest.mark.parametrize(
    "model", ["--n-h 3", "--n-h 3 --space fem --integrator milstein", "system"]
)
def test_every_command_prints_a_table_or_json(run, command, model, tmp_path):
    msdash.save_system(non_normal(), tmp_path / "system.json")
    flags = ["--system", tmp_path / "system.json"] if model == "system" else model.split()
    assert strict(run(f"{command} --paths 100 --json", *flags))
    text = run(f"{command} --paths 100", *flags)
    assert len(text.splitlines()) > 3
    assert not {"None", "nan"} & set(text.split())


def test_a_system_from_a_file(run, tmp_path):
    (path := tmp_path / "own.json").write_text('{"A": [[-3]], "G": [[[1.7320508075688772]]]}')
    result = strict(run("analyze --scheme FE --dt 1/4 --json --system", path))
    assert result["rho"] == pytest.approx(0.8125)


@pytest.mark.parametrize("value", ["-1e-3", "−0,001", "-1/1000"])
def test_a_negative_value_is_not_taken_for_a_flag(run, value):
    assert strict(run("analyze --json --reaction", value))["parameters"]["reaction"] == -1e-3


def test_multilevel_names_the_unstable_levels(run):
    line = "multilevel --space fem --scheme FE --n-h 1 --dt 0.02 --levels 3 --refine 2"
    ladder = [(1, 0.02), (3, 0.01), (7, 0.005)]
    radii = [Dense(space="fem", scheme="forward-euler", n_h=n, dt=dt).rho() for n, dt in ladder]
    result = strict(run(line, "--json"))
    assert [level["rho"] for level in result["levels"]] == pytest.approx(radii)
    assert result["unstable"] == [2]
    assert "Level 2 is unstable" in run(line)


def test_sweep_writes_a_grid_as_csv(run, tmp_path):
    line = "sweep dt=1e-3:1e-1:3:log scheme=BE,FE --space fem --n-h 3"
    rows = list(csv.DictReader(run(line).splitlines()))
    assert len(rows) == 6
    for row in rows:
        rho = Dense(space="fem", n_h=3, dt=float(row["dt"]), scheme=row["scheme"]).rho()
        assert (float(row["rho"]), row["stable"]) == (pytest.approx(rho), str(rho < 1).lower())
    assert run(line, "--decimal-comma", "-o", tmp_path / "grid.csv") == ""
    assert (tmp_path / "grid.csv").read_text().splitlines()[1].startswith("0,001;backward-euler;")


def test_a_failed_sweep_leaves_the_old_file(tmp_path):
    (path := tmp_path / "grid.csv").write_text("kept")
    assert main(["sweep", "dt=0:1:3", "-o", str(path)]) == 2
    assert [file.read_text() for file in tmp_path.iterdir()] == ["kept"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("analyze --dt 0", ["dt", "'0'", "1e-12 to 1e6"]),
        ("analyze --c-mu 1,000", ["c_mu", "'1,000'", "ambiguous"]),
        ("analyze --scheme rk4", ["scheme", "'rk4'", "crank-nicolson"]),
        ("analyze --numerator 1,3", ["exp"]),
        ("analyze --cmu 2", ["--cmu"]),
        ("critical --system absent.json", ["absent.json"]),
        ("simulate --workers 0", ["workers", "1 to 1024"]),
        ("simulate --driver nig --integrator milstein", ["quadratic variation"]),
        ("region --x dt --y dt", ["dt"]),
        ("sweep", ["needs a parameter"]),
        ("sweep dt=1:2:1e4 nu=1:2:1e4", ["limit"]),
        ("sweep dt=0,5", ["ambiguous"]),
        ("paper --report absent/report.html", ["cannot write"]),
        ("serve --port 99999", ["port", "65535"]),
    ],
)
def test_bad_input_exits_2_with_one_message(line, words, capsys):
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert all(word in err for word in words), err


def test_serve_names_a_port_that_is_taken(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--port", str(taken.getsockname()[1])]) == 2
    assert "cannot listen" in capsys.readouterr().err


@pytest.mark.slow
def test_a_long_solve_shows_its_progress_and_stops_at_ctrl_c(tmp_path):
    large = heat_2d(500, 500)
    savemat(tmp_path / "large.mat", {"A": large.A, "G1": large.G[1]})
    command = [sys.executable, "-m", "msdash", "critical", "--scheme", "CN", "--system"]
    with subprocess.Popen([*command, tmp_path / "large.mat"], stderr=subprocess.PIPE) as process:
        shown = b""
        while not re.search(b"factorising|projecting|checking", shown):
            shown += (letter := process.stderr.read(1))
            assert letter
        time.sleep(0.1)  # Into the factorisation that was announced.
        process.send_signal(signal.SIGINT)
        assert not re.search(b"Traceback|Exception", process.stderr.read())
    assert process.returncode == 130


def test_a_default_scheme_and_step_are_named_beside_a_users_equation(capsys):
    def printed(*flags):
        assert main(["analyze", "--equation", "dy = -4*y dt + 2*y dW", *flags]) == 0
        return capsys.readouterr().out

    assert all(f"No {flag} was given" in printed() for flag in ("--scheme", "--dt"))
    chosen = printed("--scheme", "Euler-Maruyama", "--dt", "0.3")
    assert chosen.startswith("Mean-square unstable")
    assert "was given" not in chosen
