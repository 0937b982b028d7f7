"""
Write a report on a table
=========================

``report`` tests every column, and puts the verdicts, the advice and the plots on one
page of HTML. The page needs no other file and no network, so you can send it to a
colleague.
"""

# sphinx_gallery_thumbnail_path = "images/report.png"
from sklearn.datasets import load_wine

from sknormality import report

page = report(load_wine(as_frame=True).data)
page.write_html("wine.html")
print("Wrote wine.html")

# %%
# A notebook shows the page when it is the last value of a cell.

page
