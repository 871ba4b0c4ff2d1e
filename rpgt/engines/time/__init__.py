"""The ways to a model's quantities at given times, or accumulated up to them."""
