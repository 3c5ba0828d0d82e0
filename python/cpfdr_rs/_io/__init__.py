"""Reads files into frames, and writes them back. It knows no statistics."""
