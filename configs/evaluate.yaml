defaults:
  - _self_
  - config: null      # a bundled name to run on, or random, mixed or smoke to draw from
  - experiment: null  # the paper's table1 to table8; or time, routing, policies, transfer or warm_start

instances: null         # bundled names or files, such as [pr76,eil51]; by default all 16
random_instances: null  # instead, this many unseen instances like the config's
test_set: null          # instead, uniform20, uniform50, uniform100, uniform200 or dispatch60; or your own set: arrays, text or a folder
generator: null         # instead, random_instances that your function draws, as FILE.py:NAME
first: null             # take only this many of the instances
best_known: null        # a file with the best known makespan of each of your own instances
vehicles: null          # in place of the instances' own number
radius: null            # in place of their turning radius
headings: null          # in place of their number of headings; or continuous

methods: null     # by default the policies, sweep, gvns and both rules of search; rl-insert+search is a warm start,
                  # and FILE.py:FUNCTION is your own
plans: null       # other tools' results to score beside them, as a .jsonl file or a list of those
seeds: [0]        # each method runs on each instance with each of these
time_limit: null  # seconds per run; by default 2 for the methods that need one. A policy uses all of it
iterations: null  # a limit in steps, which makes runs repeatable
score: null       # rank by your own criterion, as FILE.py:FUNCTION from a Plan to a number; less is better
bound: false      # also prove a lower bound for each instance, in up to a minute

checkpoint: null  # a file, a run's or a sweep's folder, shipped, or a list of them; by default the newest in runs/, else the shipped
policy: null      # your own class, as FILE.py:CLASS; it runs as the method policy
policy_args: {}   # for its constructor
env: null         # an environment of your own, as FILE.py:NAME or a registered id, for the policies that can play it
env_args: {}      # for that environment; by default those that the checkpoint was trained with
samples: null     # a policy's best of this many plans; 1 is greedy, as is the default with no time limit
beam: null        # or the best of its beam search of this width
symmetries: null  # and on this many rotations and reflections of the instance
effort: null      # the router's steps per tour, for sweep and policies; by default 1000

workers: 1        # threads per run
jobs: null        # runs at a time; by default enough to use every core
cluster: null     # a Dask scheduler's address, to do the runs there
tables: null      # any of each, methods, best and improvement, which are then printed too
name: null        # of the evaluation; by default the test set's or the config's, or all
out: null         # the folder for results; by default results/NAME
