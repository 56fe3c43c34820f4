"""What the torch solvers have in common, and the network of the neural lower bound."""
