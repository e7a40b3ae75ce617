"""Measurements, and the generator of plants and days that they and the tests share."""
