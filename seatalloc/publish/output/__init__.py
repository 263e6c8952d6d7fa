"""What the commands give back from a published folder: rows, as text or as a file."""
