"""Diagrams, plots, tables and reports."""
