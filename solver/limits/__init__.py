"""Each limit of a day, worked out once for the evaluator, the exact program and the search."""
