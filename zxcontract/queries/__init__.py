"""The public functions and plans, with one file for each question."""
