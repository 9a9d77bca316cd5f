"""Detectors, the recipes that combine them, and the review tool."""
