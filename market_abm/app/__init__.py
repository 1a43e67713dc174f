"""All that runs in a browser: the teaching page, the classroom game, and the drawing that they share."""
