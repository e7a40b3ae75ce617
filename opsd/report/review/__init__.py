"""The screens that look back over a span of days."""
