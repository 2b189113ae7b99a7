steps: 2000               # of the optimiser, unless steps= or minutes= is given
instances: 4              # per step and process
samples: 32               # episodes per instance
effort: 4                 # the router's steps: per tour (assign), or per insertion (insert)
learning_rate: 5.0e-4     # at the first step
halving_steps: 700        # the learning rate halves over this many steps; null keeps it
gradient_norm: 3.0        # larger gradients are scaled down to this
standardise: true         # divide advantages by their spread on each instance
entropy: 0.0              # the weight of a bonus for exploring, in units of the advantages
imitation_steps: 0        # first steps, spent imitating search
ruins: 0                  # an insertion policy also learns to repair this many ruins of each plan by search
teacher_iterations: 2000  # of search, per instance imitated or ruined
only: null                # train just this part of the policy, such as from_airspace
validation_instances: 128 # fixed ones, on which best.ckpt is chosen
validate_every: 100       # steps between validations, and between checkpoints
policy_args: {}           # for the constructor, under those of the command line
