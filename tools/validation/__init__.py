"""Accuracy on recordings of real people."""
