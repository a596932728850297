"""Pictures of diagrams, regroupings and trees. They need matplotlib, the `plots` extra."""
