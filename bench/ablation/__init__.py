"""What each mechanism of the two solvers buys."""
