# What the shipped rl-insert, regret and rl-route trained on first. Small instances teach most in a given time.
name: general
targets: [20, 70]
vehicles: [2, 6]
radius: [0.02, 0.08]
straight: 0.35  # the share of steps whose instances have radius 0
headings: 8
box: [0, 0, 1, 1]
clustered: 0.2
