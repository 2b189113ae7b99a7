"""Training a policy with Lightning."""
