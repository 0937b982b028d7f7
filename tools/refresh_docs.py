"""Put what each code sample prints now in the text block that follows it.

    python -m tools.refresh_docs [page ...]

Read the difference afterwards: the sentences around a sample may have to change too.
"""

import contextlib
import io
import os
import sys
import tempfile
from pathlib import Path

from tests.helpers import ROOT
from tests.markdown import SAMPLE


def refresh(page):
    namespace = {"__name__": "__main__"}

    def with_output(sample):
        code = sample[1]
        if "distributed" in code:  # it needs a cluster
            return sample[0]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(code, namespace)
        output = printed.getvalue() and f"\n```text\n{printed.getvalue()}```"
        end = "\n" if output and sample[2] is None else ""
        return f"```python\n{code}```\n{output}{end}"

    page.write_text(SAMPLE.sub(with_output, page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    os.environ.setdefault("MPLBACKEND", "Agg")
    pages = [Path(name).resolve() for name in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # where samples write their files
        for page in pages or [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
            refresh(page)
