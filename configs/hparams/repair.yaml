# For an insertion policy that is to repair plans as well as build them.
defaults:
  - default
  - _self_

steps: 1500
instances: 6
samples: 8
effort: 4
ruins: 4
teacher_iterations: 1000
learning_rate: 2.5e-3
halving_steps: 1400
gradient_norm: 3.0
entropy: 0.05
validation_instances: 192
validate_every: 200
