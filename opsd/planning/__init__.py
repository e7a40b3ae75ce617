"""From a request to a recorded revision: initial conditions, inputs, solving, and what is due."""
