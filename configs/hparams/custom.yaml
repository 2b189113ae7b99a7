# A policy that plays only your own env= gets these unless hparams= is given.
defaults:
  - default
  - _self_

steps: 500
instances: 8
samples: 8
learning_rate: 2.0e-3
halving_steps: 400
gradient_norm: 1.0
validation_instances: 64
validate_every: 50
