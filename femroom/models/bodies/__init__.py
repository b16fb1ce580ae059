"""What conducts heat: the interface of a body, and the wall and the section behind it."""
