"""A plant and a day in, a front and a choice out."""
