"""The submanifolds that users hold, and geomstats' spaces among them."""
