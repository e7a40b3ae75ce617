"""The evolutionary search: ATM-NSGA-II, its two encodings and their repairs."""
