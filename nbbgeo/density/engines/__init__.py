"""Ways to compute the kernel-weighted moments of the data, behind one interface."""
