# rl-ruin and strings get these unless hparams= is given.
defaults:
  - default
  - _self_

steps: 1600
instances: 1
samples: 2      # runs per instance, in pairs
effort: 100     # typical steps of the search per target
learning_rate: 2.0e-2
halving_steps: 350
gradient_norm: 100.0
validation_instances: 16
validate_every: 200
