"""From a policy's logits to a plan."""
