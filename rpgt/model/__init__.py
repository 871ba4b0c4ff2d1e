"""What a model is: its diagram, expressions and laws, their validation, and its array form."""
