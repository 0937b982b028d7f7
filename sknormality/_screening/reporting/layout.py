"""Lay out a summary as plain text and as HTML."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape

from sknormality._screening.reporting.text import printable

LINE_WIDTH = 100
GAP = "  "

# A call or a formula, which should not be broken across lines.
_CODE = re.compile(r"[\w.]\((?:[^()]|\([^()]*\))*\)|-1 / |p [=<] ")
_UNBREAKABLE_SPACE = "\0"  # which `printable` leaves in no text
# These classes stop notebooks from typesetting a name that has dollar signs.
_AS_TEXT = 'class="tex2jax_ignore mathjax_ignore"'


class Summary(str):
    """A summary as plain text, which notebooks show as HTML."""

    _html: str

    def __new__(cls, text: str, html: str = "") -> "Summary":
        self = super().__new__(cls, text)
        self._html = html
        return self

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


@dataclass(frozen=True)
class TableColumn:
    heading: str
    cells: Sequence[str]
    is_numeric: bool = False

    @property
    def width(self) -> int:
        return max(len(printable(text)) for text in [self.heading, *self.cells])


@dataclass(frozen=True)
class Content:
    """What a summary says. All of it is plain text, which may hold users' names."""

    headline: Sequence[str]
    table: Sequence[TableColumn] = ()
    #: Lists of sentences, by their titles. Empty ones are left out.
    sections: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def as_summary(self) -> Summary:
        return Summary(self._as_text(), self.as_html())

    def within(self, n_lines: int, kept: Sequence[str]) -> "Content":
        """Drop the last items of sections, until all but the table fits in `n_lines`.

        The `kept` sections are cut last, the longer first, and each keeps one item.
        """
        sections = {title: list(items) for title, items in self.sections.items()}
        heights = {
            title: [len(_wrap(item, "- ", "  ")) for item in items]
            for title, items in sections.items()
        }
        room = n_lines - 1 - sum(len(_wrap(text)) for text in self.headline)
        # A section has a title, and a blank line above that.
        while sum(2 + sum(some) for some in heights.values() if some) > room:
            can_go = [one for one in sections if len(sections[one]) > (one in kept)]
            if not can_go:
                break
            title = max(can_go, key=lambda one: (one not in kept, sum(heights[one])))
            del sections[title][-1], heights[title][-1]
        return replace(self, sections=sections)

    def _rows(self) -> list[tuple[str, ...]]:
        """Return the headings and then each row, or nothing if there are no rows."""
        columns = ([one.heading, *map(printable, one.cells)] for one in self.table)
        rows = list(zip(*columns, strict=True))
        return rows if len(rows) > 1 else []

    def _as_text(self) -> str:
        blocks = [[line for text in self.headline for line in _wrap(text)]]
        formats = [f"{'>' if one.is_numeric else '<'}{one.width}" for one in self.table]
        blocks.append(
            [GAP.join(map(format, row, formats)).rstrip() for row in self._rows()]
        )
        for title, items in self.sections.items():
            if items:
                lines = [line for item in items for line in _wrap(item, "- ", "  ")]
                blocks.append([title, *lines])
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def as_html(self) -> str:
        def row(tag: str, texts: Sequence[str]) -> str:
            cells = (
                f'<{tag} style="text-align: '
                f"{'right' if column.is_numeric else 'left'}; white-space: "
                f'pre-wrap">{escape(text)}</{tag}>'
                for text, column in zip(texts, self.table, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        parts = [f"<p><b>{as_html(text)}</b></p>" for text in self.headline]
        if rows := self._rows():
            body = "".join(row("td", texts) for texts in rows[1:])
            parts.append(
                f"<table><thead>{row('th', rows[0])}</thead><tbody>{body}</tbody>"
                "</table>"
            )
        for title, items in self.sections.items():
            if items:
                parts.append(f"<p><b>{as_html(title)}</b></p>{as_html_list(items)}")
        return f"<div {_AS_TEXT}>{''.join(parts)}</div>"


def as_html(text: object) -> str:
    """Return any text so that it stays text in a page."""
    return escape(printable(str(text)))


def as_html_list(items: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{as_html(item)}</li>' for item in items)}</ul>"


def _wrap(text: str, first: str = "", rest: str = "") -> list[str]:
    """Break text into lines with these indents, and keep short calls in one piece."""

    def protect(code: re.Match[str]) -> str:
        is_short = len(code[0]) < LINE_WIDTH * 3 // 4
        return code[0].replace(" ", _UNBREAKABLE_SPACE) if is_short else code[0]

    lines = textwrap.wrap(
        _CODE.sub(protect, printable(text)),
        LINE_WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace(_UNBREAKABLE_SPACE, " ") for line in lines]
