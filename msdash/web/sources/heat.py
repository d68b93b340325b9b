"""The paper's heat equation, which its parameters alone determine."""

from collections.abc import Callable

from msdash.models.catalogue import DEFAULT_MODEL
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.web.sources.source import Source


class HeatSource(Source):
    model = DEFAULT_MODEL

    def is_light(self, products: float) -> bool:
        return True

    def cost(self, problems: Callable[[], list[Problem]], products: float) -> float:
        every = problems()
        if not all(p.is_classical or p.sde.is_diagonal for p in every):
            return 0.1 if max(p.size for p in every) < 20 and products < 150 else 1.0
        kernels = sum(2e-10 * p.size * p.noise_terms ** (1 + p.milstein) for p in every)
        return kernels + products * sum(moment_operator(p).product_cost for p in every)
