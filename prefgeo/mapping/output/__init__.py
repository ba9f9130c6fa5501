"""Datasets, files, figures, summaries and the report."""
