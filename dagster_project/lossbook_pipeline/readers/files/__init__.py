"""From a path to grids of text: archives, encodings, dialects, headers and recognition."""
