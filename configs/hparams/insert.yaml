# Insertion policies get these unless hparams= is given.
defaults:
  - default
  - _self_

steps: 800
instances: 8
samples: 8
effort: 4
learning_rate: 2.0e-3
halving_steps: 600
gradient_norm: 1.0
validation_instances: 192
validate_every: 100
