"""The market as a PettingZoo environment, for learners of your own."""
