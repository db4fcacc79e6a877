"""From the columns of a user's table to the points of a space, and back."""
