"""Find the column that a user means by a name or a position."""

from collections.abc import Sequence
from numbers import Integral

from sknormality._support.caller import warn
from sknormality.exceptions import AmbiguousColumnWarning


class ColumnFinder:
    """Takes the columns' names, which are their labels as text."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._positions = {name: j for j, name in reversed(list(enumerate(names)))}

    def is_name(self, key: object) -> bool:
        """Tell whether a label of any type, such as a year or a tuple, is a name."""
        return not isinstance(key, bool) and str(key) in self._positions

    def find(self, key: object) -> int | None:
        """Return a column's position, or None. Integers are positions if in range."""
        named, k = self._positions.get(str(key)), len(self._names)
        if isinstance(key, bool):
            return None
        if not (isinstance(key, Integral) and -k <= int(key) < k):
            return named
        position = int(key) % k
        if named not in (None, position):
            warn(
                f"{key} was taken as a position, which is that of the column named "
                f"{self._names[position]!r}. For the column named {key}, pass the text "
                f"{str(key)!r}.",
                AmbiguousColumnWarning,
            )
        return position
