"""The code samples of the README and the manual."""

import re

SAMPLE = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)


def samples(path):
    """Return each Python block with the text block that follows it, or None."""
    return [match.groups() for match in SAMPLE.finditer(path.read_text("utf-8"))]
