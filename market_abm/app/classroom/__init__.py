"""The classroom game: people bid against each other and the model."""
