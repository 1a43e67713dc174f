"""Time series, as data portals export them and as people save them."""
