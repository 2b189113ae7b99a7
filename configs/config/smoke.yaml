# @package _global_
# A run of a few seconds, to see that everything works.
config:
  name: smoke
  targets: 8
  vehicles: 3
  radius: 0.05
  headings: 8
  box: [0, 0, 1, 1]
  clustered: 0
hparams:
  steps: 20
  instances: 4
  samples: 8
  validation_instances: 8
  validate_every: 10
