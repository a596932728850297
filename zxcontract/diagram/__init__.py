"""ZX-diagrams: building them from circuits, and simplifying them."""
