"""`opsd run`: the rolling scheduler, its health, and its life under systemd."""
