"""msdash predicts the largest stable step of sdeint's itoSRI2, and the solver bears it out.

It needs `pip install sdeint`.
"""

import numpy as np
import sdeint

import msdash

A = np.array([[-3.0, 1.0], [0.0, -1.0]])
G = np.array([[0.5, 0.0], [0.2, 0.3]])
STEPS, PATHS = 25, 400

limit = msdash.critical(system=msdash.System(A, [G]), scheme="sdeint.itoSRI2").stable_dt[0][1]
print(f"msdash: stable for dt < {limit:.4f}")

rng = np.random.default_rng(0)
for dt in (0.95 * limit, 1.05 * limit):
    times = dt * np.arange(STEPS + 1)
    ends = [
        sdeint.itoSRI2(
            lambda x, t: A @ x,
            lambda x, t: (G @ x)[:, None],
            np.array([1.0, 0.0]),
            times,
            generator=rng,
        )[-1]
        for _ in range(PATHS)
    ]
    mean_square = np.mean(np.sum(np.square(ends), axis=1))
    outcome = "decays" if mean_square < 1 else "grows"
    print(
        f"sdeint: at dt = {dt:.4f} the mean square goes from 1 to {mean_square:.3g}, so it "
        f"{outcome}"
    )
