"""The built-in policies, and the interface that they share with a user's own."""
