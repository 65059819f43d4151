"""Segmentation of a whole record: where its model changes, and the parameters in between."""
