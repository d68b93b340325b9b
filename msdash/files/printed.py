"""A matrix as MATLAB, Octave, Julia, R, Mathematica, NumPy, pandas or LaTeX prints it.

Each step here takes one such habit out of the text. What is left is plain rows of numbers.
"""

import re
from dataclasses import dataclass

from msdash.core.errors import InputError, quoted
from msdash.core.numbers import NumberError, parse_number

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_ELISION = re.compile(
    r"(?m)[⋮⋯⋱\u2801-\u28ff]|\\[cvdl]?dots|<<\s*\d+\s*>>|reached .*max|\bomitted\b|\bsuppressing\b"
    r"|(?:^|[\s,\[])(?:\.\.\.?|…)(?:[ \t]*,|[ \t]+[-+−.\d…]|[ \t]*\])"
    r"|^[ \t]*(?:\.\.\.|…|:[ \t]+:)[ \t]*$"
)
_PROMPT = re.compile(
    r"(?m)^[ \t]*(?:(?:>>>?|>|julia>|octave:\d+>|In ?\[\d+\]:=?)[ \t]*(?:[\w.()]+[ \t]*$)?"
    r"|Out ?\[\d+\](?://\w+)?[:=])"
)
_SIZE_HEADER = re.compile(
    r"(?m)^[ \t]*(?:(\d+) ?[×x] ?(\d+) [A-Za-z].*|\d+-element .*|\[(\d+) rows x (\d+) columns\]"
    r"|Compressed Column Sparse \(rows = (\d+), cols = (\d+).*|<?.*\bshape \((\d+), (\d+)\)>"
    r"|<Compressed .*|<COO.*|Diagonal Matrix|Name: .*dtype.*|dtype: \w+)[ \t]*$"
)
_SUMMARY = re.compile(
    r"(?m)^.{0,9}?(\d+)\sx\s(\d+)\ssparse\sMatrix\sof\sclass\W*\w(\w)\wMatrix"
    r"\W*with\s(\d+)\sentr.*$"
)
_COLUMNS = re.compile(r"(?m)^[ \t]*Columns? (\d+)(?: (?:through|and|to) (\d+))?:?[ \t]*$")
_ENTRY = re.compile(r"(?m)^[ \t]*[(\[] *(\d+) *, *(\d+) *[)\]][ \t]*(?:->|=)?[ \t]+(?=[-+(.\dIN])")
_LATEX = re.compile(
    r"\\begin\{(\w*matrix\*?|array|tabular)\}(?:\{[^}]*\}|\[\w\])?(.*?)\\end\{\1\}", re.S
)


@dataclass
class Printed:
    text: str
    factor: float = 1.0
    #: As a header states it.
    shape: tuple[int, int] | None = None
    #: Whether the text itself says that it is a matrix, and no list of entries.
    is_dense: bool = False
    #: For a list of entries, the first index: 0 or 1.
    base: int | None = None
    #: For a list of entries, what its header says: "general" or "symmetric", and their number.
    symmetry: str | None = None
    count: int | None = None
    may_omit_diagonal: bool = False


def unprint(text: str, name: str) -> Printed:
    if _ELISION.search(text):
        raise InputError(
            f"{name} was printed with entries left out (elided, as '...'), so it is not all "
            "there. Save it to a file instead, or print it in full.",
            name,
        )
    found = Printed(_PROMPT.sub("", text))
    if summary := _SUMMARY.search(found.text):
        return _summary(found.text, summary)
    for step in (_size_header, _latex, _spellings, _factor, _column_blocks, _labelled, _entries):
        step(found, name)
    return found


def _summary(text: str, header: re.Match[str]) -> Printed:
    """R's summary of a sparse matrix. A dsCMatrix is symmetric, and a dtCMatrix triangular."""
    return Printed(
        text.replace(header[0], ""),
        shape=(int(header[1]), int(header[2])),
        base=1,
        symmetry="symmetric" if header[3] == "s" else "general",
        count=int(header[4]),
        may_omit_diagonal=header[3] == "t",
    )


def _size_header(found: Printed, name: str) -> None:
    for header in _SIZE_HEADER.finditer(found.text):
        sizes = [int(group) for group in header.groups() if group]
        found.shape = (sizes[0], sizes[1]) if sizes else found.shape
        found.base = 0 if header[7] else found.base
        found.is_dense = True
    found.text = _SIZE_HEADER.sub("", found.text)


def _plain_tex(text: str) -> str:
    text = re.sub(
        r"\\[hv]?phantom\{[^}]*\}|\\(?:left|right)[.()\[\]]?|\\(?:displaystyle|q?quad)", "", text
    )
    text = re.sub(
        r"\\(?:hline|\w+rule|mathrm|text|num)\b|\\[,;:! ]|[$~]", "", text.replace("{,}", ",")
    )
    text = re.sub(r"\\(?:times|cdot)", "*", text).replace(r"\pi", "pi").replace(r"\sqrt", "sqrt")
    text = re.sub(r"\\[dt]?frac\s*(\d)(\d)", r"(\1/\2)", text)
    text = re.sub(r"(\^|sqrt)\{([^{}]*)\}", r"\1(\2)", text)
    text = re.sub(r"\\[dt]?frac\s*\{([^{}]*)\}\s*\{([^{}]*)\}", r"+((\1)/(\2))", text)
    text = re.sub(r"[\s{}]", "", text)
    return re.sub(r"(^|[-+*])\+", r"\1", text)


def _latex(found: Printed, name: str) -> None:
    before, *pieces = _LATEX.split(found.text)
    if not pieces:
        return
    rows = [row for body in pieces[1::3] for row in re.split(r"\\\\(?:\[[^]]*\])?|\\cr", body)]
    cells = ("\t".join(map(_plain_tex, row.split("&"))) for row in rows)
    wrappers = r"\\(?:begin|end)\{\w+\*?\}|\\[\[\]()]"
    outside = (_plain_tex(re.sub(wrappers, "", x)) for x in (before, *pieces[2::3]))
    lead, *rest = (part.rpartition("=")[2] for part in outside)
    if stray := "".join(rest).strip(".,;"):
        raise InputError(f"{name}: {quoted(stray)} stands outside the matrix.", name)
    if lead and len(pieces) > 3:
        raise InputError(f"{name}: it is ambiguous which matrices {quoted(lead)} multiplies.", name)
    found.factor = _value(lead.rstrip("*"), name) if lead else 1.0
    found.text, found.is_dense = "\n".join(cells), True


def _value(factor: str, name: str) -> float:
    try:
        return -1.0 if factor.strip() in ("-", "−") else parse_number(factor)
    except NumberError as error:
        raise InputError(f"{name}: its factor {quoted(factor)} {error}.", name) from None


def _spellings(found: Printed, name: str) -> None:
    text = re.sub(r"(?<=[\d.])`+[\d.]*", "", found.text)  # Mathematica's marks of precision.
    text = re.sub(r"(?<=[\d.])(?:\*\^|f)(?=[-+]?\d)", "e", text)
    text = re.sub(r"(?<=\d)//(?=\d)", "/", re.sub(r"//\s*MatrixForm", "", text))
    text = re.sub(r"(?<!\S)[⋅·](?!\S)", "0", text) if found.is_dense else text
    text = re.sub(r"\b(?:Float|Int|ComplexF)\d+(?=\[)|,\s*shape=\([\d, ]*\)", "", text)
    text = re.sub(rf"([\d.]) +([-+]) +({_NUMBER})?(?: ?(?=I))?(im|[ijI])\b", r"\1\2\3\4", text)
    if re.search(r"\[\s*\[|\.j", text):  # NumPy pads between the two parts.
        text = re.sub(rf"([\d.]) +([-+]{_NUMBER}) *j", r"\1\2j", text)
    found.text = text


def _factor(found: Printed, name: str) -> None:
    pattern = (
        rf"(?m)^[ \t]*(?:\w+[ \t]*=[ \t]*)?([-+]?{_NUMBER})[ \t]*\.?\*[ \t]*(?=$|\[|np\.)"
        rf"|^[ \t]*Common scale factor is[ \t]+({_NUMBER})"
    )
    matches = list(re.finditer(pattern, found.text))
    if not matches:
        return
    before = found.text[: matches[0].start()]
    is_one = len(re.findall(r"(?m)^[ \t]*\w+[ \t]*=", found.text)) < 2
    if len(matches) > 1 or not is_one or re.search(r"(?m)^[ \t]*[-+\[.\d]", before):
        raise InputError(f"{name}: it is ambiguous which rows its scale factors multiply.", name)
    found.factor *= _value(matches[0][1] or matches[0][2], name)
    found.text, found.is_dense = found.text[matches[0].end() :], True


def _side_by_side(blocks: list[list[list[str]]], name: str) -> str:
    if len(set(map(len, blocks))) > 1:
        raise InputError(f"{name}: its blocks of columns have different numbers of rows.", name)
    rows = zip(*blocks, strict=True)
    return "\n".join(" ".join(cell for part in row for cell in part) for row in rows)


def _rows(text: str) -> list[list[str]]:
    return [line.split() for line in text.split("\n") if line.strip()]


def _column_blocks(found: Printed, name: str) -> None:
    _, *pieces = _COLUMNS.split(found.text)
    blocks, expected = [], 1
    for first, last, body in zip(pieces[0::3], pieces[1::3], pieces[2::3], strict=True):
        blocks.append(_rows(body))
        width = int(last or first) + 1 - int(first)
        if int(first) != expected or any(len(row) != width for row in blocks[-1]):
            raise InputError(f"{name}: entries are left out from column {expected} on.", name)
        expected += width
    if blocks:
        found.text, found.is_dense = _side_by_side(blocks, name), True


def _labelled(found: Printed, name: str) -> None:
    """R's [1,] and [,1], and pandas' index under a header that is one cell shorter."""
    text = found.text
    if re.search(r"(?m)^[ \t]*\[1\][ \t]+[-.\d]", text):
        found.text = " ".join(re.sub(r"(?m)^[ \t]*\[\d+\]", "", text).split())
    elif re.search(r"(?m)^[ \t]*\[1,\]", text):
        pieces = re.split(r"(?m)^(?=[ \t]*\[1,\])", text)[1:]
        labelled = [re.findall(r"(?m)^[ \t]*\[\d+,\](.*)$", part) for part in pieces]
        blocks = [_rows(re.sub(r"(?<!\S)\.(?!\S)", "0", "\n".join(part))) for part in labelled]
        found.text, found.is_dense = _side_by_side(blocks, name), True
    elif re.search(r"(?m)^ +\w+(?: +\w+)* *\\?\n0 +[-+.\d]", text) and not re.search(
        "[,;\t]", text
    ):
        parts = [
            _rows(part.replace("\\", "")) for part in re.split(r"\n[ \t]*\n", text.strip("\n"))
        ]
        parts = [part for part in parts if len(part) > 1]
        if all(
            row[0] == str(k) and len(row) == len(part[0]) + 1
            for part in parts
            for k, row in enumerate(part[1:])
        ):
            blocks = [[row[1:] for row in part[1:]] for part in parts]
            found.text, found.is_dense = _side_by_side(blocks, name), True


def _entries(found: Printed, name: str) -> None:
    """Sparse output: '(1,2)  3.5' from MATLAB and Octave, and from SciPy, which counts from 0."""
    places = _ENTRY.findall(found.text)
    if not places:
        found.base = None
        return
    is_scipy = "0" in {index for place in places for index in place} or re.search(
        r", \d+\)\t", found.text
    )
    found.base = 0 if found.base == 0 or is_scipy else 1
    found.text, found.is_dense = (
        re.sub(r"(?m)^[ \t]*Coords.*$", "", _ENTRY.sub(r"\1 \2 ", found.text)),
        False,
    )
