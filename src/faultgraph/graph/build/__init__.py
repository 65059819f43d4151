"""From a document to the flat graph: expand, lower, order, size, lay out."""
