"""python -m tests.campaign [COUNT | large]

Structured systems against 400-bit arithmetic, and then the solver for large systems. An argument
chooses one of the two parts.
"""

import sys
from collections import Counter
from multiprocessing import Pool

import msdash
from msdash.core.parallel import cores, one_blas_thread
from tests.large import campaign as large
from tests.structured import FAMILIES, faults, structured_case

_SIZES = (2, 3, 4, 5, 6, 7, 9, 10, 12, 14, 20)


def outcomes(index):
    name = list(FAMILIES)[index % len(FAMILIES)]
    case = structured_case(name, index, _SIZES)
    try:
        with one_blas_thread():
            result = msdash.analyze(**case)
    except (msdash.ConvergenceError, msdash.InputError) as error:
        return name, index, [f"no answer ({type(error).__name__})"]
    except Exception as error:
        return name, index, [f"crash ({error!r})"]
    found = faults(case, result)
    if result.certified:
        found.append("proved")
    else:
        found.append("1 within rounding" if result.rho_minus_one == 0 else "not proved")
    found += ["inexact, and said to be"] * ("is only known" in " ".join(result.notes))
    return name, index, found + ["no growth rate"] * (result.growth_rate is None)


def main(count):
    totals = Counter()
    with Pool(cores()) as pool:
        for name, index, found in pool.imap_unordered(outcomes, range(count), 10):
            totals.update(found)
            if set(found) - {"proved", "1 within rounding", "inexact, and said to be"}:
                print(name, index, *found, sep="; ", flush=True)
    print(f"\n{count:,} systems", *(f"{k}: {v:,}" for k, v in totals.most_common()), sep="\n")
    unanswered = sum(v for k, v in totals.items() if k.startswith("no answer"))
    is_wrong = any(word in k for k in totals for word in ("wrong", "bound", "crash", "is inexact"))
    return int(is_wrong or unanswered >= 0.005 * count)


if __name__ == "__main__":
    if sys.argv[1:] == ["large"]:
        sys.exit(large.main())
    sys.exit(main(int(sys.argv[1])) if sys.argv[1:] else main(10_000) | large.main())
