"""Checks, residuals, outliers and tests of a fitted level."""
