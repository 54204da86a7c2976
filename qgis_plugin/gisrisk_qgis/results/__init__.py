"""From an output folder to attributes, styled layers and a print layout."""
