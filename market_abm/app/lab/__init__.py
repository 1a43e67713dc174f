"""The teaching page, on Solara. `market_abm.app.components` also serves a SolaraViz page of your own."""
