# @package _global_
# The MILP. The paper gave it 10,800 s. Models that are too large are listed as refused.
name: table1
methods: [milp]
time_limit: 60
tables: [each]
