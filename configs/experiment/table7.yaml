# @package _global_
# VNS against the MILP. GVNS with its defaults stands for the best variant.
name: table7
methods: [gvns, milp]
time_limit: 60
tables: [each]
