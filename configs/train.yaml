defaults:
  - hparams: default  # default, paper, insert, repair, route, ruin, improve or custom; change one as in hparams.samples=16
  - config: pr76      # a bundled name, random, mixed, general, airspace, improve, dispatch or smoke: what to train on; change one as in config.vehicles=5
  - _self_

policy: rl          # rl (the paper's), rl-route, rl-insert, rl-ruin, their controls regret and strings, or FILE.py:CLASS
policy_args: {}     # for the policy's constructor, such as +policy_args.width=128
env: null           # an environment of your own for it to play, as FILE.py:NAME or a registered id
env_args: {}        # for that environment, such as +env_args.effort=4
learner: null       # a subclass of dubins_mtsp.agents.Learner with your own loss, as FILE.py:CLASS
data: null          # train on a file of many instances, or a folder of files; with config.vehicles and config.radius
generator: null     # or on what your function draws, as FILE.py:NAME
minutes: null       # stop after this long
steps: null         # stop at this step; with neither limit, at hparams.steps
seed: 0             # for the first weights, the instances and the sampled episodes
out: null           # the folder for results; by default a new one under runs/
init: null          # begin a new run from the weights of a checkpoint, or from the shipped ones
resume: null        # a checkpoint to continue from, with its settings and in its folder
logger: csv         # wandb logs to Weights & Biases as well
accelerator: auto   # auto takes a CUDA GPU where there is one; or cpu, gpu, cuda, mps
devices: 1          # processes per machine, each with its own instances
nodes: 1            # machines
