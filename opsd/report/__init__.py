"""What an operator sees in the terminal."""
