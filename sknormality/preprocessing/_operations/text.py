"""The operations on one column, as a formula that NumPy's functions evaluate.

A curve is written to keep its digits, as in log1p((x - 680) / 680). A reader wants
log(x). So each value is kept as a factor times some text plus a constant, and factors
move out of logarithms and powers.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Context, Decimal, localcontext
from typing import NamedTuple

import numpy as np

from sknormality._support.typing import FloatArray, ObjectArray
from sknormality.preprocessing._operations.base import Bound, Operations, Symbol, Values

_SIGNS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "less": "<"}
_MAX_LOG_FACTOR = 20  # a power keeps its unit inside if its factor would be beyond this
_FEW_DIGITS, _ALL_DIGITS = 6, Decimal(10**17)
_ROUNDING = Decimal.from_float(2.0**-52)
# With so many digits, shifts cancel to far less than a double's rounding.
_ARITHMETIC = Context(prec=60)


class Term(NamedTuple):
    """`factor` * `core` + `constant`."""

    core: str
    factor: Decimal = Decimal(1)
    constant: Decimal = Decimal(0)
    #: The least and the greatest value of the core, if they are known.
    ends: tuple[Decimal, ...] = ()
    #: If the core is a logarithm: of what, and the factor that was moved out of it.
    log_of: tuple[str, Decimal] | None = None

    def scaled(self, factor: Decimal) -> Term:
        return Term(self.core, self.factor * factor, self.constant * factor, *self[3:])

    def shifted(self, constant: Decimal) -> Term:
        return Term(self.core, self.factor, self.constant + constant, *self[3:])


class TextOperations(Operations):
    """Each `Symbol` holds a `Term`. Numbers get `digits` digits or more."""

    def __init__(self, digits: int) -> None:
        self._digits = digits
        # An exact formula needs an exponent's true digits, and a short one does not.
        self._digits_of_constants = 15 if digits > _FEW_DIGITS else digits

    def variable(self, ends: FloatArray, offset: FloatArray | float) -> Symbol:
        """Return x less its offset, given the two `ends` of that."""
        shift = _exact(offset)
        with_offset = tuple(_exact(end) + shift for end in ends.ravel().tolist())
        return Symbol(self, Term("x", constant=-shift, ends=with_offset))

    def sign_of(self, x: Symbol) -> int:
        """Return 1 if x is never negative, -1 if it is never positive, and else 0."""
        term = x.handle
        ends = [term.factor * end + term.constant for end in term.ends]
        return (
            0 if not ends or min(ends) < 0 < max(ends) else 1 if max(ends) > 0 else -1
        )

    def call(self, name: str, *arguments: Values) -> str:
        return f"{name}({', '.join(_bare(self._text(one)) for one in arguments)})"

    def standardised(self, y: Symbol, size: float) -> str:
        """Write y as (core - centre) / spread. `size` is about how much y varies."""
        term = y.handle
        centre, spread = -term.constant / term.factor, 1 / term.factor
        digits = self._digits_for(term.constant / (_exact(size) or 1))
        if spread > 0:
            top = term.core + plus(-centre, digits)
        else:
            top = f"{number(centre, digits)} - {term.core}"
        return f"({top}) / {number(abs(spread), self._digits)}"

    def shape(self, y: Symbol) -> str:
        """Write y without its factor and its constant, but with its sign."""
        return "-" * (y.handle.factor < 0) + y.handle.core

    def apply(self, name: str, *operands: Values) -> Symbol:
        """Fold a constant into the term, and write out anything else."""
        if name == "subtract":
            return self.apply("add", operands[0], -1 * operands[1])
        if name in _SIGNS:
            first, second = operands
            is_first = isinstance(first, Symbol)
            if is_first != isinstance(second, Symbol):
                term = (first if is_first else second).handle
                constant = _exact(second if is_first else first)
                if name == "add":
                    return Symbol(self, term.shifted(constant))
                if name == "multiply" or (name == "divide" and is_first):
                    factor = constant if name == "multiply" else 1 / constant
                    return Symbol(self, term.scaled(factor))
            return self._of(
                f"({self._text(first)} {_SIGNS[name]} {self._text(second)})"
            )
        return self._of(self.call(name, *operands))

    def log(self, x: Symbol) -> Symbol:
        term = x.handle
        size, shift = abs(term.factor), term.constant / abs(term.factor)
        if abs(term.constant) <= _ROUNDING:  # which is all that a large offset leaves
            shift = Decimal(0)
        digits = self._digits_for(term.constant)
        if term.factor > 0:
            base = term.core + plus(shift, digits)
        else:
            base = f"{number(shift, digits)} - {term.core}"
        logarithm = Term(f"log({base})", constant=_log(size), log_of=(base, size))
        return Symbol(self, logarithm)

    def log1p(self, x: Symbol) -> Symbol:
        return self.log(x + 1)

    def expm1(self, x: Symbol) -> Symbol:
        return self.apply("expm1", x)

    def sinh(self, x: Symbol) -> Symbol:
        return self.apply("sinh", x)

    def arcsinh(self, x: Symbol) -> Symbol:
        return self.apply("arcsinh", x)

    def power_from_log(self, logs: Symbol, exponent: FloatArray) -> Symbol:
        term, e = logs.handle, exponent.item()
        if e == 0 or not term.log_of or term.factor != 1:
            return super().power_from_log(logs, exponent)
        (base, size), log_factor = term.log_of, e * float(term.constant)
        if abs(log_factor) > _MAX_LOG_FACTOR:
            unit = float(1 / size) * math.exp(_log(size) - term.constant)
            base, log_factor = (
                f"{_grouped(base)} / {number(unit, self._digits_of_constants)}",
                0,
            )
        power = number(e, self._digits_of_constants)
        core = {0.5: f"sqrt({base})", -1: f"1 / {_grouped(base)}"}.get(
            e, f"{_grouped(base)}**{f'({power})' if e < 0 else power}"
        )
        return (self._of(core) * math.exp(log_factor) - 1) / e

    def mirrored(
        self,
        x: Symbol,
        function: Callable[[Symbol, FloatArray], Symbol],
        above: FloatArray,
        below: FloatArray,
    ) -> Symbol:
        """Leave out a branch that the training values do not reach."""
        if sign := self.sign_of(x):
            return sign * function(sign * x, above if sign > 0 else below)
        term = x.handle
        assert term.factor > 0
        gap = term.core + plus(-_of_core(term, 0.0), 17)
        size = self._of(f"abs({gap}) / {number(1 / term.factor, self._digits)}")
        upper, lower = (self._text(function(size, one)) for one in (above, below))
        return self._of(f"where({gap} >= 0, {_bare(upper)}, -{lower})")

    def clip(self, x: Symbol, low: Bound, high: Bound) -> Symbol:
        term = x.handle
        assert term.factor > 0
        bounds = [
            "None" if one is None else number(_of_core(term, one), 17)
            for one in (low, high)
        ]
        core = f"clip({term.core}, {', '.join(bounds)})"
        return Symbol(self, term._replace(core=core, log_of=None))

    def interpolate(self, x: Symbol, knots: ObjectArray, images: ObjectArray) -> Symbol:
        term = x.handle
        at = (knots[0] - float(term.constant)) / float(term.factor)
        xs = ", ".join(number(one, 17) for one in at.tolist())
        ys = ", ".join(number(one, self._digits) for one in images[0].tolist())
        return self._of(f"interp({term.core}, [{xs}], [{ys}])")

    def _of(self, core: str) -> Symbol:
        return Symbol(self, Term(core))

    def _text(self, operand: Values) -> str:
        """Write out any operand, so that it can stand beside an operator."""
        if not isinstance(operand, Symbol):
            return number(_exact(operand), self._digits_of_constants)
        term = operand.handle
        shift = plus(term.constant / term.factor, self._digits_for(term.constant))
        text = _grouped(term.core + shift)
        if term.factor == 1:
            return text
        return f"({text} / {number(1 / term.factor, self._digits)})"

    def _digits_for(self, cancellation: Decimal) -> int:
        """Return the digits for a number so many times larger than its difference."""
        lost = int(math.log10(1 + min(abs(cancellation), _ALL_DIGITS)))
        return min(self._digits + lost, 17)


@contextmanager
def text_operations(digits: int) -> Iterator[TextOperations]:
    """Provide them under their own decimal context, whatever the caller's is."""
    with localcontext(_ARITHMETIC):
        yield TextOperations(digits)


def plus(value: Decimal | float, digits: int) -> str:
    """Return " + value" or " - value", or nothing for 0."""
    sign, size = ("+", value) if value > 0 else ("-", -value)
    return f" {sign} {number(size, digits)}" if value else ""


def number(value: Decimal | float, digits: int) -> str:
    """Round to so many digits, of which 17 are all."""
    rounded = float(value) if digits == 17 else float(f"{float(value):.{digits}g}")
    return repr(rounded).removesuffix(".0")


def _grouped(text: str) -> str:
    """Put brackets around all but a name, a call or what already has them."""
    outer = text
    while (shorter := re.sub(r"\([^()]*\)", "_", outer)) != outer:
        outer = shorter
    return text if outer.isidentifier() else f"({text})"


def _bare(text: str) -> str:
    """Take off the brackets that `_text` may have put around all of an operand."""
    is_enclosed = text.startswith("(") and _grouped(text) == text
    return text[1:-1] if is_enclosed else text


def _exact(constant: FloatArray | float) -> Decimal:
    if isinstance(constant, np.ndarray | np.generic):
        return Decimal.from_float(constant.item())
    return Decimal.from_float(constant)


def _log(value: Decimal) -> Decimal:
    """Return a logarithm, also of a value that is beyond the range of floats."""
    if abs(exponent := value.adjusted()) < 300:
        return _exact(math.log(value))
    return _exact(math.log(value.scaleb(-exponent)) + exponent * math.log(10))


def _of_core(term: Term, value: FloatArray | float) -> Decimal:
    """Return the value of the core at which the term has this value."""
    return (_exact(value) - term.constant) / term.factor
