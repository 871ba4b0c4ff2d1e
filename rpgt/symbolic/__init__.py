"""Formulas, and audits of hand-derived ones."""
