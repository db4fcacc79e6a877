"""The graph that follows a submanifold through its points."""
