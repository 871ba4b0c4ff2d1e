"""Documents in HTML, LaTeX and Word: the parts that they are made of, and the setting of formulas and tables."""
