"""A first study file, worked out from what the user's sheets hold."""
