"""What each word of an expression is: a name, a function, a derivative or a differential."""

import re
from dataclasses import replace
from difflib import get_close_matches

from msdash.models.typed.errors import EquationError
from msdash.models.typed.functions import FUNCTIONS
from msdash.models.typed.spellings import GREEK
from msdash.models.typed.tokens import Token, closing, kind_at
from msdash.models.typed.tree import DT, Differential, Node
from msdash.models.typed.vocabulary import NOISE, Vocabulary, without_time

_JUMP = re.compile(r"d(?:[NJLP]|q|Ntilde|Ñ)(?:_?\d+)?")
_RANDOM = ("randn", "rand", "normal", "random")
_TIME = (
    "A coefficient cannot depend on the time t, since the answer is for a step that is the same "
    "at all times. Replace it by a parameter, and try its extreme values."
)
_DELAY = (
    "A delay cannot be analysed, since the next step would depend on more than the present "
    "state. Write {0} for the present value, or add unknowns that carry the past."
)
_NO_DOMAIN = "needs a domain. Add a line such as x in [0, 1], dirichlet."


class Words:
    """Turns words into the tokens leaf, differential and function, with their meaning as value."""

    def __init__(self, tokens: list[Token], vocabulary: Vocabulary, local: tuple[str, ...]) -> None:
        self._tokens, self._known, self._local = list(tokens), vocabulary, local
        self._next = 0

    def classified(self) -> list[Token]:
        result = []
        while self._next < len(self._tokens):
            result.append(self._take())
        return result

    def _is_defined(self, name: str) -> bool:
        return name in self._local or self._known.defines(name)

    def _peek(self) -> str:
        return self._tokens[self._next].text if self._next < len(self._tokens) else ""

    def _take(self) -> Token:
        token = self._tokens[self._next]
        self._next += 1
        if token.kind == "number":
            return replace(token, value=Node("number", token.value, (), token.at))
        if token.kind == "√":
            return replace(token, kind="function", value="sqrt")
        if token.kind in ("partial", "suffix"):
            variables = self._variables(token.text.lstrip("∂_"), token)
            kind = "function" if token.kind == "partial" else "suffix"
            return replace(token, kind=kind, value=f"∂{variables}")
        if token.kind == "∘" or (token.text == "o" and NOISE.fullmatch(self._peek())):
            return self._stratonovich(token)
        if token.text == "d" and not self._is_defined("d") and re.match("t$|[WB]", self._peek()):
            token = replace(token, text=f"d{self._peek()}")
            self._next += 1
        return self._word(token) if token.kind == "word" else token

    def _variables(self, letters: str, token: Token) -> str:
        if not self._known.space:
            raise EquationError(f"The derivative {token.text} {_NO_DOMAIN}", token.at)
        if not set(letters) <= set(self._known.space):
            raise EquationError(
                f"{token.text} is no derivative in {' or '.join(self._known.space)}. Each space "
                "variable needs a line such as y in [0, 1], dirichlet.",
                token.at,
            )
        return "".join(sorted(letters))

    def _stratonovich(self, sign: Token) -> Token:
        if sign.text == "o" and self._is_defined("o"):
            reason = "'o dW' can be read in two ways here. Write o*dW, or ∘ dW for Stratonovich."
            raise EquationError(reason, sign.at)
        noise = self._take() if kind_at(self._tokens, self._next) == "word" else sign
        if noise.kind != "differential" or noise.value.value.of != "noise":
            raise EquationError("∘ stands directly before a noise, as in x ∘ dW.", sign.at)
        marked = replace(noise.value.value, is_stratonovich=True)
        return replace(noise, value=replace(noise.value, value=marked))

    def _word(self, token: Token) -> Token:
        word, known = token.text, self._known
        stem = without_time(word)
        if word in self._local or word in known.values or word in known.space:
            return self._name(token)
        if word in known.functions:
            return self._own_function(token)
        if stem in known.unknowns:
            if word != stem and known.space and stem not in known.subscripted:
                raise EquationError(
                    f"{word} can be read in two ways. Write {stem} for the field itself; its "
                    f"derivative in time needs an unknown of its own, as in d{stem} = v dt.",
                    token.at,
                )
            self._skip_arguments(token)
            return _leaf(token, Node("name", stem, (), token.at))
        if differential := self._differential(token):
            node = Node("differential", differential, (), token.at)
            return replace(token, kind="differential", value=node)
        field, _, letters = word.rpartition("_")
        # Without a domain, v_x beside an unknown x is more likely a name.
        may_differ = known.space or letters in ("xx", "yy") or "x" not in known.unknowns
        if field in known.unknowns and may_differ and set(letters) <= {*known.space, *"xy"}:
            variables = self._variables(letters, token)
            self._skip_arguments(token)
            inner = Node("name", field, (), token.at)
            return _leaf(token, Node("derivative", variables, (inner,), token.at))
        if word == "Delta" and self._peek() == "t":
            raise EquationError("Write dt for the step, as in dx = -x dt.", token.at)
        if word == "Delta" and known.space:
            return replace(token, kind="function", value="laplace")
        is_applied = kind_at(self._tokens, self._next) == "("
        if word in FUNCTIONS or (is_applied and word.lower() in FUNCTIONS):
            return replace(token, kind="function", value=FUNCTIONS[word.lower()])
        return self._undefined(token)

    def _differential(self, token: Token) -> Differential | None:
        word = without_time(token.text)
        if word == "dt":
            return DT
        if word.startswith("d") and word[1:] in self._known.unknowns:
            self._skip_arguments(token)
            return Differential("unknown", word[1:])
        if _JUMP.fullmatch(word):
            raise EquationError(
                f"{word} reads as a jump term, which cannot be typed. A compensated jump process "
                "has the mean square of a Wiener process of the same variance: write dW, and "
                "choose driver=poisson for its paths.",
                token.at,
            )
        if not (match := NOISE.fullmatch(word)):
            return None
        if self._peek() == "^":
            raise EquationError(
                "A noise has no power, and fractional noise cannot be analysed. Number independent "
                "noises as dW1 and dW2.",
                token.at,
            )
        letter, index = match[1] or match[3], match[2] or match[4] or ""
        inside = self._arguments() or []
        if not self._known.space and {"x", "y"} & {*inside} - {*self._known.unknowns}:
            raise EquationError(f"The noise {word}(x) {_NO_DOMAIN}", token.at)
        if not set(inside) <= {"t", *self._known.space} and self._tokens[self._next].is_glued:
            raise EquationError(
                f"The brackets of {word}(…) hold only t and the space variables. Write a factor "
                f"before the noise, as in x {word}.",
                token.at,
            )
        along = "".join(sorted(set(self._skip_arguments(token)) - {"t"}))
        if re.search("d[tWB]", index):
            raise EquationError(f"{word} holds two differentials. Put a + between terms.", token.at)
        index = re.sub(r"^t(_|$)|(?<=\d)t$", "", index).strip("_")
        index = f"_{index}" if index and not index.isdigit() else index
        return Differential("noise", letter + index, along)

    def _arguments(self) -> list[str] | None:
        """The texts between the commas of the brackets that follow."""
        if self._peek() != "(":
            return None
        inside = self._tokens[self._next + 1 : closing(self._tokens, self._next)]
        return " ".join(token.text for token in inside).replace(" , ", ",").split(",")

    def _skip_arguments(self, token: Token) -> list[str]:
        """X(t) is X, and u(x, t) is u. Any other bracket is a factor, as in x(1 - x)."""
        inside, name = self._arguments(), without_time(token.text)
        if inside is None:
            return []
        if set(inside) <= {"t", "t -", "t ^ -", *self._known.space}:
            self._next = closing(self._tokens, self._next) + 1
            return inside
        if any(re.match(r"t [-+] ", text) for text in inside):
            raise EquationError(_DELAY.format(name), token.at)
        is_index = self._tokens[self._next].is_glued and re.fullmatch(r"[\d.]+", inside[0])
        if len(inside) > 1 or is_index:
            raise EquationError(
                f"An equation cannot use {name} at another time or place. Write {name} alone, a "
                f"product with *, and numbered unknowns as {name}1 and {name}2.",
                token.at,
            )
        return []

    def _own_function(self, token: Token) -> Token:
        if self._peek() != "(":
            arguments = ", ".join(self._known.functions[token.text])
            reason = f"{token.text} is a function. Write {token.text}({arguments})."
            raise EquationError(reason, token.at)
        return replace(token, kind="function", value=f"={token.text}")

    def _name(self, token: Token) -> Token:
        inside, word = self._arguments(), token.text
        if inside and self._tokens[self._next].is_glued:
            variables = {*self._known.unknowns, *self._known.space, *self._local}
            if "t" in inside:
                raise EquationError(f"{word}(t) depends on time. {_TIME}", token.at)
            if len(inside) > 1 or without_time(inside[0]) in variables:
                argument = without_time(inside[0])
                raise EquationError(
                    f"{word}(…) can be read in two ways. Write {word}*{argument} for a product, or "
                    f"define a function on a line of its own: {word}({argument}) = …",
                    token.at,
                )
        return _leaf(token, Node("name", word, (), token.at))

    def _undefined(self, token: Token) -> Token:
        word, inside = token.text, self._arguments()
        before = self._tokens[self._next - 2] if self._next > 1 else token
        is_literal = word == "j" and token.is_glued and before.kind == "number"
        if word in ("pi", "i") or (is_literal and not self._is_defined("i")):
            return _leaf(token, Node("constant", "pi" if word == "pi" else "i", (), token.at))
        if word == "e" and self._peek() == "^":
            return _leaf(token, Node("constant", "e", (), token.at))
        is_timed = word.endswith("_t") or "t" in (inside or [])
        if word in _RANDOM or (is_timed and without_time(word) in ("xi", "eta", "W", "B")):
            reason = (
                "Write noise as a differential: sigma*xi(t) dt with white noise xi is sigma dW."
            )
            raise EquationError(reason, token.at)
        if glued := re.fullmatch(r"(\w+?)(dt|d[WB]_?\d*)(_t)?", word):
            reason = f"Put a space before the differential: {glued[1]} {glued[2]}."
            raise EquationError(reason, token.at)
        for unknown in self._known.unknowns:
            # aX_t and aX(t) can only be products, since a coefficient cannot depend on time.
            factor = without_time(word).removesuffix(unknown)
            is_factor = (len(factor) == 1 and unknown[0].isupper()) or self._is_defined(factor)
            if is_timed and is_factor and factor not in (without_time(word), "d"):
                self._tokens.insert(self._next, replace(token, text=word[len(factor) :]))
                return self._word(replace(token, text=factor))
        if word == "t" or word.endswith("_t"):
            raise EquationError(_TIME, token.at)
        if word in ("div", "grad") and inside:
            reason = "Write a gradient as u_x, and a divergence as (a*u_x)_x + (a*u_y)_y."
            raise EquationError(reason, token.at)
        is_word = len(word) > 2 and word.isalpha() and word not in GREEK.values()
        if inside and is_word and self._tokens[self._next].is_glued:
            close = get_close_matches(word.lower(), list(FUNCTIONS), n=1)
            raise EquationError(
                f"{word} is not a known function. "
                + (f"Did you mean {close[0]}? " if close else "")
                + f"Write {word}*(…) for a product, or define it: {word}(z) = …",
                token.at,
            )
        return self._name(token)


def _leaf(token: Token, node: Node) -> Token:
    return replace(token, kind="leaf", value=node)
