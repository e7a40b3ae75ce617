"""From weather and water to available power: plain physics, and a thin adapter for each."""
