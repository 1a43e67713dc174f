"""HTML and SVG that the teaching page and the classroom game share. Free of Solara."""
