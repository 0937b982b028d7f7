"""The operations of a transform, as the nodes of an ONNX graph."""

from __future__ import annotations

from typing import Any

import numpy as np

from sknormality._support.typing import ObjectArray
from sknormality.preprocessing._operations.base import Operations, Symbol, Values

_NODES = {
    "add": "Add",
    "subtract": "Sub",
    "multiply": "Mul",
    "divide": "Div",
    **{name: name.title() for name in ("less", "abs", "log", "exp", "sqrt", "where")},
}


class GraphOperations(Operations):
    """Each `Symbol` holds the name of a tensor of doubles, of the shape (k, n).

    `scope` and `container` are those that skl2onnx passes to a converter.
    """

    def __init__(self, scope: Any, container: Any) -> None:
        self._scope, self._container = scope, container

    def apply(self, name: str, *operands: Values) -> Symbol:
        as_doubles = (float(one) if type(one) is int else one for one in operands)
        return self.node(_NODES[name], *as_doubles)

    def node(
        self, kind: str, *inputs: Values, output: str = "", **attributes: Any
    ) -> Symbol:
        """Add a node, whose inputs are symbols or constants."""
        output = output or self._scope.get_unique_variable_name(kind.lower())
        name = self._scope.get_unique_operator_name(kind)
        names = [self._name_of(one) for one in inputs]
        self._container.add_node(kind, names, output, name=name, **attributes)
        return Symbol(self, output)

    def cast(self, x: Symbol, dtype: type[np.generic], output: str = "") -> Symbol:
        return self.node("Cast", x, output=output, to=_element_type(np.dtype(dtype)))

    def interpolate(self, x: Symbol, knots: ObjectArray, images: ObjectArray) -> Symbol:
        """Find each value's cell by bisection, since ONNX has no searchsorted."""
        n_steps = (max(len(one) for one in knots) - 2).bit_length()
        # Each column gets 2 ** n_steps cells, and the spare ones start at infinity.
        cells = np.full((4, len(knots), 2**n_steps), np.inf)
        for i, (xs, ys) in enumerate(zip(knots, images, strict=True)):
            cells[:, i, : len(xs) - 1] = xs[:-1], np.diff(xs), ys[:-1], np.diff(ys)
        # As nodes, so that the graph holds each table once, however often it is read.
        starts, *others = (self.node("Identity", one.ravel()) for one in cells)

        cell: Values = 2**n_steps * np.arange(len(knots), dtype=np.int64)[:, None]
        for step in reversed(range(n_steps)):
            later = self.node("Add", cell, np.int64(2**step))
            cell = self.where(x < self.node("Gather", starts, later), cell, later)
        start, width, image, rise = (
            self.node("Gather", one, cell) for one in (starts, *others)
        )
        return image + (x - start) / width * rise

    def _name_of(self, operand: Values) -> str:
        if isinstance(operand, Symbol):
            return operand.handle
        constant = np.asarray(operand)
        name = self._scope.get_unique_variable_name("constant")
        self._container.add_initializer(
            name,
            _element_type(constant.dtype),
            list(constant.shape),
            constant.ravel().tolist(),
        )
        return name


def _element_type(dtype: np.dtype[Any]) -> int:
    from onnx.helper import np_dtype_to_tensor_dtype

    return np_dtype_to_tensor_dtype(dtype)
