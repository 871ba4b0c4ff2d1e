"""From the kernel to the path probabilities V, and from V to the measures."""
