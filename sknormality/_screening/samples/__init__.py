"""What a column's values and rows are like, before any statistic is taken."""
