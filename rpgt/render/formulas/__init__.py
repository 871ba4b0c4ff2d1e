"""Formulas as text, LaTeX and Python, and the verdicts of audits."""
