# Policies for the route environment get these unless hparams= is given.
defaults:
  - default
  - _self_

steps: 3000
instances: 16
samples: 16
learning_rate: 1.0e-3
halving_steps: 1500
gradient_norm: 1.0
validation_instances: 256
