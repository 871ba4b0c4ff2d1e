"""Clocks that overlap or resume, by matrix-exponential laws in place of their own."""
