# Section 7.3. The paper gives no batch size, so each step takes one instance.
defaults:
  - default
  - _self_

steps: 2000
instances: 1
samples: 10
learning_rate: 1.0e-5
halving_steps: null
gradient_norm: 3.0
standardise: false
policy_args:
  polar: false
