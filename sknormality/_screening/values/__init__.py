"""What a column's sorted values are like, before any statistic is computed."""
