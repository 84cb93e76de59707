"""What has been evaluated, how designs rank, and how a solver asks for more."""
