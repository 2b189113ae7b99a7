defaults:
  - default
  - _self_

steps: 1000
instances: 8
samples: 8
effort: 4
learning_rate: 2.0e-3
halving_steps: 1000
gradient_norm: 1.0
validation_instances: 64
validate_every: 50
