"""Write the report of the wine data, as wine.html or to a given path."""

import sys

from sklearn.datasets import load_wine

from sknormality import report

path = sys.argv[1] if sys.argv[1:] else "wine.html"
report(load_wine(as_frame=True).data).write_html(path)
print(f"Wrote {path}")
