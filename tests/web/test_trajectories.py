"""One path, drawn as suits its unknowns. Without noise the path is known in closed form."""

import numpy as np
import pytest


def drawn(server, system, **query):
    reply = server.ask("field", {"c_mu": "0", "paths": "0"} | query, system=system)
    return reply.figures["field-plot"], reply.props["film"]["data"], reply


def test_an_oscillator_shows_its_damping_over_time_and_in_the_phase_plane(server):
    system = {"A": "[0 1; -4 -0.4]", "G": "[0 0; -0.5 0]", "x0": "[3; 0]"}
    whole, film, _ = drawn(server, system, dt="0.05", t_end="20")
    step = np.linalg.inv(np.eye(2) - 0.05 * np.array([[0, 1], [-4, -0.4]]))
    exact = np.array([np.linalg.matrix_power(step, k) @ [3, 0] for k in range(401)]).T
    assert [trace["name"] for trace in whole["data"]] == ["X₁", "X₂"]
    plane = film["figure"]["data"][1]
    for values in ([trace["y"] for trace in whole["data"]], [plane["x"], plane["y"]]):
        assert np.array(values) == pytest.approx(exact, rel=1e-3, abs=1e-5)
    assert film["frames"][0] == {"x": [3], "y": [0]}
    assert film["frames"][-1] == {"x": plane["x"][-1:], "y": plane["y"][-1:]}


def test_one_unknown_has_no_phase_plane_and_may_outgrow_floating_point(server):
    system = {"A": "-11", "G": "1", "x0": "2"}
    whole, film, reply = drawn(server, system, scheme="FE", dt="1", t_end="400")
    assert (film, reply.props["moving"]["hidden"]) == (None, True)
    assert whole["layout"]["yaxis"]["title"]["text"] == "X, in units of 1e400"
    assert whole["data"][0]["y"][-2:] == pytest.approx([-0.2, 2])


@pytest.mark.parametrize(("grid", "kept"), [(4, 4), (49, 17)])
def test_a_field_on_a_square_is_drawn_on_the_square(server, grid, kept):
    whole, film, _ = drawn(server, {"example": "heat-2d"}, grid=str(grid), dt="0.04", t_end="0.8")
    (picture,) = whole["data"]
    lowest = np.outer(*(np.sin(np.pi * np.array(picture[axis])) for axis in "yx"))
    assert lowest.shape == (kept, kept)
    assert np.array(picture["z"]) == pytest.approx(lowest / lowest.max(), abs=2e-3)
    assert film["frames"][-1]["z"] == picture["z"]
    assert whole["layout"]["yaxis"]["scaleanchor"] == "x"
