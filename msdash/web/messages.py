"""What the page asks of a panel's callback, and what the callback replies.

Both travel as JSON, with their names in camel case. assets/script/gate.js is the other party.
"""

from contextlib import suppress
from typing import Annotated, Any, Self

import orjson
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from msdash.core.errors import InputError
from msdash.core.fields import Slider
from msdash.web.server.cache import to_json

#: Texts by name, as typed. Only their shape is checked here; a `View` interprets them.
Texts = Annotated[dict[str, str | None], Field(max_length=100)]
#: Each file's name and its content as a data URL, as `dcc.Upload` gives them.
Files = list[tuple[str, str]]
#: Unfinished work, such as a tally of paths. The page keeps it, so that any worker can go on.
Carry = dict[str, Any]


class Message(BaseModel):
    model_config = ConfigDict(
        alias_generator=to_camel, populate_by_name=True, coerce_numbers_to_str=True
    )

    def as_json(self) -> dict[str, Any]:
        """Only the fields that were given a value."""
        return self.model_dump(by_alias=True, exclude_unset=True)

    def encoded(self) -> bytes:
        """As one line of JSON."""
        return to_json(self.as_json())

    @classmethod
    def decoded(cls, line: bytes) -> Self:
        return cls.model_validate(orjson.loads(line))


class Argument(Message):
    """What a button or an upload adds to the settings."""

    #: The file to export, such as "curves.csv", and the spelling of numbers in it.
    file: str = ""
    dialect: str = "csv"
    #: The uploaded files, and the matrix whose button chose them.
    files: Files = []
    target: str = ""


class OwnControl(Message):
    """The control for a parameter that a typed equation calls for."""

    #: Its value in the text, or nothing.
    usual: str
    slider: Slider | None


class Outline(Message):
    """What the controls must know of a typed equation, so that their callback reads no text."""

    controls: dict[str, OwnControl] = {}
    #: Choices that the text makes, such as the calculus.
    choices: dict[str, str] = {}
    axes: list[str] = []
    #: The usual parameters that have no meaning for it.
    absent: list[str] = []


class Request(Message):
    """It comes from the browser, so none of it is trusted."""

    #: The settings. A slider that is being dragged has None in the controls' request.
    query: Texts = {}
    pin: list[str] = []
    #: What the page's editor holds: an example's name, the texts of its boxes, or the digest of
    #: large files.
    system: Texts | None = None
    #: The large files themselves, after a reply with `wants_files`.
    files: Files | None = None
    theme: str = "light"
    #: The size of the page's type, against the usual size.
    scale: Annotated[float, Field(ge=0.1, le=20)] = 1.0
    #: What a panel is about where it has a choice, such as one of the paper's figures.
    subject: str = ""
    argument: Argument | None = None
    #: Whether to go on with the work in `carry`.
    more: bool = False
    carry: Carry | None = None
    #: For the Share dialog, the page's address.
    href: str = ""
    #: For the verdict, why the last upload was refused.
    upload_fault: str | None = None

    @classmethod
    def read(cls, sent: Any) -> Self:
        try:
            return cls.model_validate(sent)
        except ValidationError as error:
            part = ".".join(map(str, error.errors()[0]["loc"][:1]))
            raise InputError(f"The request is malformed in its part '{part}'.") from None


class Reply(Message):
    """A panel's function adds to `view.reply`, and the gate fills in the rest."""

    #: The number of the request that this answers.
    n: int | None = None

    #: The values of the callback's Outputs. Dash takes them, and the page keeps their digests.
    outputs: list[Any] | None = None
    digests: list[str] = []
    #: Why there are no outputs, and the name of the setting that is to blame.
    failure: str | None = None
    faulty: str | None = None
    #: The line and the column of a fault in a typed equation.
    place: tuple[int, int] | None = None

    #: The work goes on, or there is no room for it yet. The page asks again.
    busy: bool = False
    is_crowded: bool = False
    #: How many helper processes in a row have died on this request.
    lost: int = 0
    #: The helper does not hold the system's files, and the page is to send them.
    wants_files: bool = False
    #: The time ran out. A slower helper takes over, or the gate turns this into a failure.
    is_too_slow: bool = False

    #: Whether a request for `more` would add something, and the work so far.
    more: bool = False
    carry: Carry | None = None
    #: The kinds of result that were not in the cache.
    computed: list[str] = []
    #: From the verdict, the settings that would pin the current one.
    pinned: dict[str, list[str]] = {}
    #: From an upload, the system's texts, or why the files were refused.
    system: dict[str, str] | None = None
    fault: str | None = None
    #: From an equation's file, the settings that were saved with it.
    settings: dict[str, str] | None = None
    #: From the equation's editor.
    outline: Outline | None = None

    @classmethod
    def kept(cls, stored: Any) -> Self:
        """The last reply as the page has kept it, or a blank one if that cannot be read."""
        with suppress(ValidationError):
            return cls.model_validate(stored)
        return cls()


class Task(Message):
    """A request with the name of the panel that is to answer it, as a helper process gets it."""

    panel: str
    request: Request
