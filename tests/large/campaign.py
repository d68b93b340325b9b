"""The campaign's part on large systems, on both sides of each size at which the solver changes."""

import time
from collections import Counter
from itertools import product
from multiprocessing import Pool

import msdash
from msdash.core.parallel import cores, one_blas_thread
from msdash.models.limits import Limits, limited
from tests.large.agreement import SCHEMES, faults, label, question, standing
from tests.large.closed_forms import FACTORS, SPECTRA, solved_question
from tests.large.families import FAMILIES, as_sparse

#: Around the ends of dense matrices and of full moments, and the start of substitute factorisations
#: and of CHOLMOD, of threads and of the series for the mass.
_SIZES = {
    "square": (1024, 1089, 2025, 2116, 9801, 10_000, 19_881, 20_164),
    "advection": (1024, 1025, 2048, 2049, 9999, 10_000, 19_999, 20_000),
    "wiggles": (1025, 2048, 2049, 10_000),
    "elements": (1026, 2050),
    "string": (1026, 2048, 2050),
}


def against_dense(family, scheme, seed):
    """Every other system may fall back on full moments."""
    n = 200 if seed % 3 == 0 and family in ("heat", "transport", "swirl", "wave") else 80
    matrices, setting = question(family, scheme, seed, n)
    with limited(Limits(dense=n)):
        dense = msdash.analyze(system=msdash.System(**matrices), **setting)
    large = as_sparse(msdash.analyze, matrices, full=n - seed % 2, **setting)
    if not dense.certified:
        return ["no proved reference"]
    return [standing(large), *faults(large, dense.rho, dense.growth_rate)]


def against_closed_form(name, scheme, n):
    matrices, setting, rho, growth = solved_question(name, scheme, n, n)
    result = msdash.analyze(system=msdash.System(**matrices), **setting)
    return [standing(result), *faults(result, rho, growth)]


def cases():
    for seed, (family, scheme) in enumerate(product(FAMILIES, SCHEMES)):
        yield f"{family}, {label(scheme)}, seed {seed}", against_dense, family, scheme, seed
    for name in SPECTRA:
        for n, scheme in product(_SIZES[name], FACTORS):
            # Dense matrices of this size take long, and so does a wave that hardly decays.
            if scheme == "BE" or (n > 1024 and (name != "string" or scheme in ("FE", "sk-rock"))):
                yield f"{name}, {scheme}, {n} unknowns", against_closed_form, name, scheme, n


def outcomes(case):
    name, check, *arguments = case
    start = time.process_time()
    try:
        with one_blas_thread():
            found = check(*arguments)
    except (msdash.ConvergenceError, msdash.InputError) as error:
        found = [f"no answer ({type(error).__name__})"]
    except Exception as error:
        found = [f"crash ({error!r})"]
    return name, found, time.process_time() - start


def main():
    totals, every, spent = Counter(), list(cases()), 0
    with Pool(cores()) as pool:
        for name, found, seconds in pool.imap_unordered(outcomes, every):
            totals.update(found)
            spent += seconds
            if set(found) - {"proved", "converged, not proved"} or seconds > 20:
                print(name, *found, f"{seconds:.0f} s", sep="; ", flush=True)
    print(f"\n{len(every)} large systems, in {spent:.0f} s of processor time")
    print(*(f"{k}: {v}" for k, v in totals.most_common()), sep="\n")
    unanswered = sum(v for k, v in totals.items() if k.startswith(("no answer", "no verdict")))
    is_wrong = any(k.startswith(("wrong", "crash")) for k in totals)
    return int(is_wrong or unanswered >= 0.02 * len(every))
