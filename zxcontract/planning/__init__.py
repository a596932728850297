"""Every route to an answer, the choice among them, and the submission of its job."""
