"""What must be assumed about a library's solver before its step can be analysed."""

from msdash.schemes.julia import SAFETY

#: These control their step size unless they are told not to.
_ADAPTIVE = (
    "julia.LambaEM",
    "julia.RKMil",
    "julia.SRIW1",
    "julia.SRIW2",
    "julia.SOSRI",
    "julia.ImplicitEM",
    "julia.ISSEM",
)


def step_notes(name: str) -> list[str]:
    notes = []
    if name in _ADAPTIVE:
        notes.append(
            f"{name} adapts its step size by default. This result assumes the fixed steps of "
            "adaptive=false, and proves nothing about an adaptive run."
        )
    if name == "julia.LambaEM":
        notes.append(
            "The functions are assumed to work in place, as in f!(du, u, p, t). With functions "
            "that return their value, LambaEM takes the step of julia.EM(false)."
        )
    return notes


def stage_notes(name: str, fixed_stages: int | None, damping: float | None) -> list[str]:
    """For a solver that chooses its stages, unless the user has fixed them."""
    if fixed_stages is None:
        notes = [
            f"{name} chooses its stages at each step, from an estimate of the drift's spectral "
            f"radius that depends on the path. This result assumes that the estimate is {SAFETY} "
            "times the exact radius, and so it is not proved for the library."
        ]
    else:
        notes = [
            f"The stages are fixed at {fixed_stages}, as given. That is not the library's default: "
            f"{name} chooses its stages at each step. Leave stages out to follow its choice."
        ]
    if damping is not None:
        notes.append(f"The damping is {damping:g}, as given, but {name} has no such option.")
    return notes
