"""Ways to solve the move problem, and the order in which they are tried."""
