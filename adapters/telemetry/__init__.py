"""Live values from the plant. A protocol's library is imported when it first connects."""
