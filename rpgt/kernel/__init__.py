"""From a model and parameter values to what happens between two regeneration points."""
