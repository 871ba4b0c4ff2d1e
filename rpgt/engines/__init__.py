"""The engines. Each answers "what are the measures?", and `choose` picks among them."""
