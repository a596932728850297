"""How a diagram is divided into components, segments and slices, and which engine evaluates each."""
