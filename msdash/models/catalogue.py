"""The built-in models, and all their parameters together, for the flags and the links."""

from msdash.core.fields import Choice, Number, Parameter
from msdash.models.heat.model import HeatEquation
from msdash.models.matrix_model import MatrixModel
from msdash.models.model import Model
from msdash.models.parameters import COMMON
from msdash.models.typed.model import TypedModel

MODELS: tuple[type[Model], ...] = (HeatEquation, MatrixModel, TypedModel)
DEFAULT_MODEL = HeatEquation()

#: Where models share a name, the first model's definition stands here.
PARAMETERS: dict[str, Parameter] = dict(COMMON)
for _model in reversed(MODELS):
    PARAMETERS = {**_model.parameters, **PARAMETERS, **_model.parameters}
NUMBERS = {name: p for name, p in PARAMETERS.items() if isinstance(p, Number)}
CHOICES = {name: p for name, p in PARAMETERS.items() if isinstance(p, Choice)}
AXES = tuple(dict.fromkeys(axis for model in MODELS for axis in model.axes))


def owner_of(name: str) -> str:
    """The title of the first model that has this parameter."""
    return next(model.title for model in MODELS if name in model.parameters)
