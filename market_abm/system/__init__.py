"""The physics, free of markets: grid and flows, fleet, demand and weather."""
