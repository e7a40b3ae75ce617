"""Series that come from web services."""
