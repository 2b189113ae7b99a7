"""The algorithms that train a policy, and the Lightning module that runs them."""
