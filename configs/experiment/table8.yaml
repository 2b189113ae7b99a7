# @package _global_
# VNS, the MILP and the paper's policy, with sweep as the control.
name: table8
instances: [att48, eil51, pr76, rd100, st70, ulysses16, ulysses22]
methods: [gvns, milp, rl, sweep]
time_limit: 60
tables: [each]
