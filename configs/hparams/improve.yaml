# Your own ruin policies get these unless hparams= is given.
defaults:
  - default
  - _self_

steps: 300
instances: 8
samples: 4
effort: 30      # an episode's steps per target
learning_rate: 1.0e-2
halving_steps: 150
validation_instances: 64
validate_every: 50
